import { OperatorError } from '../../errors.js';

export interface FilePosition {
  file: string;
  line: number;
}

export interface XmlElement extends FilePosition {
  /** The name, with the prefix that `ReadOptions.prefixOf` assigns to its namespace. */
  name: string;
  attributes: ReadonlyMap<string, string>;
  /** Its own text, without its children's. */
  text: string;
  children: XmlElement[];
  parent: XmlElement | undefined;
}

export const positionOf = ({ file, line }: FilePosition): FilePosition => ({ file, line });

export const describePosition = ({ file, line }: FilePosition): string => `${file}, line ${line}`;

/** An error at a known line of a file. */
export class FileError extends OperatorError {
  readonly file: string;
  readonly line: number;

  constructor(
    at: FilePosition,
    readonly reason: string,
  ) {
    super(`${describePosition(at)}: ${reason}`);
    this.file = at.file;
    this.line = at.line;
  }
}

/** Trimmed, and undefined when blank. */
export const attribute = (element: XmlElement | undefined, name: string): string | undefined =>
  element?.attributes.get(name)?.trim() || undefined;

export const children = (element: XmlElement | undefined, ...names: string[]): XmlElement[] =>
  element?.children.filter(({ name }) => names.includes(name)) ?? [];

export const child = (element: XmlElement | undefined, name: string): XmlElement | undefined =>
  element?.children.find((each) => each.name === name);

/** Trimmed, and undefined when blank. */
export const childText = (element: XmlElement | undefined, name: string): string | undefined =>
  child(element, name)?.text.trim() || undefined;

export const rootOf = (element: XmlElement): XmlElement =>
  element.parent ? rootOf(element.parent) : element;

/** The outermost matches below an element, in document order. */
export const descendants = (element: XmlElement, matches: (name: string) => boolean): XmlElement[] =>
  element.children.flatMap((each) => (matches(each.name) ? [each] : descendants(each, matches)));

export const descendantsNamed = (element: XmlElement, wanted: string): XmlElement[] =>
  descendants(element, (name) => name === wanted);
