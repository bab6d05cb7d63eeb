import { useState } from 'react';
import type { FormFragment, ItemFragment } from '../api/generated';
import { keyOf } from './items';

export interface Edit {
  oid: string;
  row: number;
  value: string;
  /** The saved value that the user began from. */
  seen: string | null;
}

/** What the user has typed and not saved. It lies over the form in the cache, and never changes it. */
export function useDraft(form: FormFragment) {
  const [edits, setEdits] = useState<Edit[]>([]);
  // The version at the first edit. The cache may move on meanwhile, and saving must not pass over that.
  const [version, setVersion] = useState(form.version);
  const editOf = (item: ItemFragment) => edits.find((edit) => keyOf(edit) === keyOf(item));

  return {
    edits,
    version,
    editOf,
    change(item: ItemFragment, value: string) {
      if (edits.length === 0) setVersion(form.version);
      const earlier = editOf(item);
      const edit = { oid: item.oid, row: item.row, value, seen: earlier ? earlier.seen : item.value };
      const others = edits.filter((each) => each !== earlier);
      setEdits(value === (item.value ?? '') ? others : [...others, edit]);
    },
    /** Moves on to a version that the user is shown. What was typed during a save stays in the draft. */
    rebase(next: number, saved: Edit[] = []) {
      setVersion(next);
      setEdits((now) => now.filter((edit) => !saved.includes(edit)));
    },
    discard: () => setEdits([]),
  };
}

export type Draft = ReturnType<typeof useDraft>;
