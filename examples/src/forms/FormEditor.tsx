import { useMutation } from '@apollo/client/react';
import { useState, type SubmitEvent } from 'react';
import { can } from '../api/can';
import { FormCompleteDocument, FormSaveDocument } from '../api/generated';
import type { FormFragment, FormQuery, ItemFragment, MistakeFragment } from '../api/generated';
import { placeMistakes } from '../api/mistakes';
import { Alert } from '../ui/Alert';
import { Field } from '../ui/Field';
import { Status } from '../ui/Status';
import { ItemField } from './ItemField';
import { ItemGroups } from './ItemGroups';
import { keyOf } from './items';
import { useDraft, type Edit } from './useDraft';
import { useLeaveWarning } from './useLeaveWarning';

interface Props {
  form: FormFragment;
  reload: () => Promise<{ data?: FormQuery }>;
  onQuery: (item: ItemFragment) => void;
}

/** What came of the last attempt. */
interface Outcome {
  done?: string;
  failure?: string;
  mistakes?: MistakeFragment[];
  sent?: Edit[];
}

const CONFLICT =
  'Someone else changed this form, so nothing was saved. It now shows their changes, with yours on top. Check it, then try again.';

export function FormEditor({ form, reload, onQuery }: Props) {
  const draft = useDraft(form);
  const [reason, setReason] = useState('');
  const [outcome, setOutcome] = useState<Outcome>({});
  const [saveForm, saving] = useMutation(FormSaveDocument, { errorPolicy: 'all' });
  const [completeForm, completing] = useMutation(FormCompleteDocument, { errorPolicy: 'all' });
  const busy = saving.loading || completing.loading;
  const unsaved = draft.edits.length > 0;
  const asksReason = unsaved && form.status === 'COMPLETE';
  useLeaveWarning(unsaved);

  // A path such as ["values", "1", "value"] counts in the values that were sent.
  const mistakes = placeMistakes(outcome.mistakes, ([name, index]) => {
    const edit = name === 'values' && outcome.sent?.[Number(index)];
    if (edit) return form.items?.some(({ oid }) => oid === edit.oid) && keyOf(edit);
    return name === 'reasonForChange' && asksReason && name;
  });

  async function showRefusal(refusal: Outcome) {
    const isConflict = refusal.mistakes?.some(({ code }) => code === 'VERSION_CONFLICT');
    const present = isConflict ? (await reload()).data?.node : null;
    if (present?.__typename === 'Form') {
      draft.rebase(present.version);
      setOutcome({ failure: CONFLICT });
    } else setOutcome(refusal);
  }

  async function save(event: SubmitEvent) {
    event.preventDefault();
    if (busy || !unsaved) return;
    setOutcome({});
    const sent = draft.edits;
    const input = {
      formId: form.id,
      expectedVersion: draft.version,
      values: sent.map(({ oid, row, value }) => ({ oid, row, value })),
      reasonForChange: asksReason ? reason : null,
    };
    const { data, error } = await saveForm({ variables: { input } });
    const payload = data?.formSave;
    if (!payload?.form) return showRefusal({ failure: error?.message, mistakes: payload?.userErrors, sent });
    draft.rebase(payload.form.version, sent);
    setReason('');
    setOutcome({ done: 'Saved.' });
  }

  async function complete() {
    if (busy) return;
    setOutcome({});
    const input = { formId: form.id, expectedVersion: form.version };
    const { data, error } = await completeForm({ variables: { input } });
    const payload = data?.formComplete;
    if (!payload?.form) return showRefusal({ failure: error?.message, mistakes: payload?.userErrors });
    setOutcome({ done: 'Marked complete.' });
  }

  function discard() {
    draft.discard();
    setReason('');
    setOutcome({});
  }

  return (
    <form className="card stack" aria-label={form.name} onSubmit={(event) => void save(event)}>
      <div className="row">
        <h2>{form.name}</h2>
        <Status of={form.status} />
        {!can(form, 'FORM_EDIT') && <span className="muted push">Read only</span>}
      </div>
      <ItemGroups items={form.items ?? []}>
        {(item) => (
          <ItemField
            key={keyOf(item)}
            item={item}
            draft={draft}
            notes={form.notes?.filter(({ itemOid, row }) => itemOid === item.oid && row === item.row)}
            error={mistakes.at(keyOf(item))}
            onQuery={() => onQuery(item)}
          />
        )}
      </ItemGroups>
      {asksReason && (
        <Field
          label="Reason for change"
          hint="This form is complete, so the audit trail needs a reason."
          error={mistakes.at('reasonForChange')}
        >
          {(control) => (
            <input
              {...control}
              aria-required
              value={reason}
              onChange={({ target }) => setReason(target.value)}
            />
          )}
        </Field>
      )}
      <Alert message={outcome.failure ?? mistakes.others} />
      {can(form, 'FORM_EDIT') && (
        <div className="row">
          <button className="primary" aria-disabled={busy || !unsaved}>
            Save
          </button>
          {unsaved && (
            <button type="button" onClick={discard}>
              Discard changes
            </button>
          )}
          {!unsaved && form.status !== 'COMPLETE' && (
            <button type="button" aria-disabled={busy} onClick={() => void complete()}>
              Mark complete
            </button>
          )}
          <p role="status" className="muted">
            {unsaved ? 'Not saved yet.' : outcome.done}
          </p>
        </div>
      )}
    </form>
  );
}
