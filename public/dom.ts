/** Returns the first element that matches. Throws if it is missing or has another type, which is a bug in the page. */
export function requireElement<T extends Element>(
  selector: string,
  type: new () => T,
  parent: ParentNode = document,
): T {
  const element = parent.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`The page has no ${type.name} that matches ${selector}.`);
  return element;
}

/** Returns a `data-*` attribute that the server always renders. */
export function requireData(element: Element, name: string): string {
  const value = element.getAttribute(`data-${name}`);
  if (value === null) throw new Error(`The ${element.localName} element has no data-${name} attribute.`);
  return value;
}
