import { can } from '../api/can';
import type { ItemFragment, NoteFragment } from '../api/generated';
import { Byline } from '../ui/Byline';
import { Field } from '../ui/Field';
import { Withheld } from '../ui/Withheld';
import { ItemInput } from './ItemInput';
import { applies, isEditable, nameOf, savedText } from './items';
import type { Draft } from './useDraft';

interface Props {
  item: ItemFragment;
  draft: Draft;
  notes: NoteFragment[] | undefined;
  error: string | undefined;
  onQuery: () => void;
}

export function ItemField({ item, draft, notes = [], error, onQuery }: Props) {
  const edit = draft.editOf(item);
  if (!applies(item) && item.value === null && !edit) return null;

  const hint = (
    <>
      {edit && edit.seen !== item.value && <p className="warning">Saved meanwhile: {savedText(item)}</p>}
      {item.hint && <p>{item.hint}</p>}
      {notes.map((note, index) => (
        <p key={index} className="note">
          {note.kind === 'ANNOTATION' ? 'Note' : 'Reason for change'}: {note.text} <Byline {...note} />
        </p>
      ))}
    </>
  );

  return (
    <div className="item">
      <Field label={nameOf(item)} hint={hint} error={error}>
        {(control) =>
          isEditable(item) ? (
            <ItemInput
              control={control}
              item={item}
              value={edit?.value ?? item.value ?? ''}
              onChange={(value) => draft.change(item, value)}
            />
          ) : (
            <output {...control} aria-live="off">
              {item.withheld ? <Withheld /> : savedText(item)}
            </output>
          )
        }
      </Field>
      {can(item, 'QUERY_WRITE') && (
        <button type="button" className="quiet" aria-label={`Query ${nameOf(item)}`} onClick={onQuery}>
          Query
        </button>
      )}
    </div>
  );
}
