/** Stands in for what the user may not read, so that it never looks unanswered. */
export function Withheld() {
  return <span className="withheld">Withheld</span>;
}
