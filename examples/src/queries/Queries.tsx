import type { FormFragment, ItemFragment } from '../api/generated';
import { keyOf } from '../forms/items';
import { NewQuery } from './NewQuery';
import { Thread } from './Thread';

interface Props {
  form: FormFragment;
  /** The item that the user is writing a query about. */
  questioned: ItemFragment | null;
  onDone: () => void;
}

export function Queries({ form, questioned, onDone }: Props) {
  return (
    <section className="card stack" aria-label="Queries">
      <h2>Queries</h2>
      {questioned && <NewQuery key={keyOf(questioned)} formId={form.id} item={questioned} onDone={onDone} />}
      {form.dataQueries?.length === 0 && !questioned && <p className="muted">None on this form.</p>}
      {form.dataQueries?.map((query) => (
        <Thread key={query.id} query={query} />
      ))}
    </section>
  );
}
