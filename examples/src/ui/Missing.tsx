import { Alert } from './Alert';

interface Props {
  what: string;
  loading: boolean;
  error: { message: string } | undefined;
}

/** Stands in for a record that is not here. The API does not say whether it is absent or out of scope. */
export function Missing({ what, loading, error }: Props) {
  if (error) return <Alert message={error.message} />;
  return (
    <p role="status" className="empty">
      {loading ? 'Loading…' : `No such ${what} was found.`}
    </p>
  );
}
