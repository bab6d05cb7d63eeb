const format = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export function Byline({ author, at }: { author: { name: string }; at: string }) {
  return (
    <span className="muted">
      {author.name}, <time dateTime={at}>{format.format(new Date(at))}</time>
    </span>
  );
}
