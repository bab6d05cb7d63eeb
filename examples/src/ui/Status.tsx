/** Any status enum of the API, in words. */
export function Status({ of }: { of: string }) {
  return (
    <span className="status" data-status={of}>
      {of.charAt(0) + of.slice(1).toLowerCase().replaceAll('_', ' ')}
    </span>
  );
}
