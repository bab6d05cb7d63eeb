import { useMutation } from '@apollo/client/react';
import { useState } from 'react';
import { can } from '../api/can';
import { QueryAnswerDocument, QueryCloseDocument } from '../api/generated';
import type { MistakeFragment, ThreadFragment } from '../api/generated';
import { placeMistakes } from '../api/mistakes';
import { nameOf } from '../forms/items';
import { Alert } from '../ui/Alert';
import { Byline } from '../ui/Byline';
import { Field } from '../ui/Field';
import { Status } from '../ui/Status';

export function Thread({ query }: { query: ThreadFragment }) {
  const subject = query.item ? nameOf(query.item) : 'The whole form';
  const isOpen = query.status === 'NEW' || query.status === 'UPDATED';

  return (
    <article className="thread stack" aria-label={`Query on ${subject}`}>
      <div className="row">
        <h3>{subject}</h3>
        <Status of={query.status} />
      </div>
      <ol aria-live="polite">
        {query.entries.map((entry, index) => (
          <li key={index}>
            <Byline {...entry} />
            <p>{entry.text ?? <Status of={entry.status} />}</p>
          </li>
        ))}
      </ol>
      {isOpen && (can(query, 'QUERY_WRITE') || can(query, 'QUERY_CLOSE')) && <Reply query={query} />}
    </article>
  );
}

function Reply({ query }: { query: ThreadFragment }) {
  const [text, setText] = useState('');
  const [refusal, setRefusal] = useState<{ failure?: string; mistakes?: MistakeFragment[] }>({});
  const [answer, answering] = useMutation(QueryAnswerDocument, { errorPolicy: 'all' });
  const [close, closing] = useMutation(QueryCloseDocument, { errorPolicy: 'all' });
  const busy = answering.loading || closing.loading;
  const mistakes = placeMistakes(refusal.mistakes, ([name]) => name === 'text' && name);

  async function send(mutation: typeof answer | typeof close) {
    if (busy) return;
    const { data, error } = await mutation({ variables: { input: { dataQueryId: query.id, text } } });
    const payload = data && ('dataQueryClose' in data ? data.dataQueryClose : data.dataQueryUpdate);
    setRefusal({ failure: error?.message, mistakes: payload?.userErrors });
    if (payload?.dataQuery) setText('');
  }

  return (
    <>
      <Field label="Reply" error={mistakes.at('text')}>
        {(control) => <textarea {...control} value={text} onChange={({ target }) => setText(target.value)} />}
      </Field>
      <Alert message={refusal.failure ?? mistakes.others} />
      <div className="row">
        {can(query, 'QUERY_WRITE') && (
          <button aria-disabled={busy} onClick={() => void send(answer)}>
            Answer
          </button>
        )}
        {can(query, 'QUERY_CLOSE') && (
          <button aria-disabled={busy} onClick={() => void send(close)}>
            Close query
          </button>
        )}
      </div>
    </>
  );
}
