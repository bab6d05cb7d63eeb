import { useMutation } from '@apollo/client/react';
import { useState, type SubmitEvent } from 'react';
import { QueryOpenDocument, type ItemFragment } from '../api/generated';
import { placeMistakes } from '../api/mistakes';
import { nameOf } from '../forms/items';
import { Alert } from '../ui/Alert';
import { Field } from '../ui/Field';

interface Props {
  formId: string;
  item: ItemFragment;
  onDone: () => void;
}

export function NewQuery({ formId, item, onDone }: Props) {
  const [text, setText] = useState('');
  const [open, { data, error, loading }] = useMutation(QueryOpenDocument, { errorPolicy: 'all' });
  const mistakes = placeMistakes(data?.dataQueryOpen?.userErrors, ([name]) => name === 'text' && name);

  async function submit(event: SubmitEvent) {
    event.preventDefault();
    if (loading) return;
    const result = await open({ variables: { input: { formId, itemOid: item.oid, row: item.row, text } } });
    if (result.data?.dataQueryOpen?.dataQuery) onDone();
  }

  return (
    <form className="thread stack" onSubmit={(event) => void submit(event)}>
      <Field label={`Your question on ${nameOf(item)}`} error={mistakes.at('text')}>
        {(control) => (
          <textarea {...control} autoFocus value={text} onChange={({ target }) => setText(target.value)} />
        )}
      </Field>
      <Alert message={error?.message ?? mistakes.others} />
      <div className="row">
        <button className="primary" aria-disabled={loading}>
          Raise query
        </button>
        <button type="button" onClick={onDone}>
          Cancel
        </button>
      </div>
    </form>
  );
}
