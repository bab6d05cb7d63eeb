/** An undefined attribute is left out. */
export type Attributes = Record<string, string | number | undefined>;

export interface XmlNode {
  name: string;
  attributes: Attributes;
  content: XmlNode[] | string;
}

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

export const node = (
  name: string,
  attributes: Attributes = {},
  content: XmlNode['content'] = [],
): XmlNode => ({
  name,
  attributes,
  content,
});

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

// XML parsers turn line breaks and tabs in an attribute into spaces, unless they are written as character references.
export const escapeXml = (text: string): string =>
  text.replace(/[&<>"\t\n\r\u0085\u2028]/g, (each) => ENTITIES[each] ?? `&#${each.charCodeAt(0)};`);

const indent = (depth: number): string => '  '.repeat(depth);

function tagBody({ name, attributes }: XmlNode): string {
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escapeXml(String(value))}"`,
  );
  return name + pairs.join('');
}

/** Use with `endTag` to stream an element's content. */
export const startTag = (element: XmlNode, depth = 0): string => `${indent(depth)}<${tagBody(element)}>\n`;

export const endTag = ({ name }: XmlNode, depth = 0): string => `${indent(depth)}</${name}>\n`;

export function serialize(element: XmlNode, depth = 0): string {
  const { name, content } = element;
  if (content.length === 0) return `${indent(depth)}<${tagBody(element)}/>\n`;
  if (typeof content === 'string')
    return `${indent(depth)}<${tagBody(element)}>${escapeXml(content)}</${name}>\n`;
  const inner = content.map((each) => serialize(each, depth + 1)).join('');
  return startTag(element, depth) + inner + endTag(element, depth);
}
