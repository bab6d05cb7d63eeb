import { Parser } from 'htmlparser2';

const INLINE = /^(a|b|big|em|font|i|mark|small|span|strong|sub|sup|u)$/;
const HIDDEN = /^(script|style)$/;
// Text such as "dose <max or >min" is not markup.
const MARKUP = /<\/\w+\s*>|<(b|br|div|font|hr|i|img|input|li|p|span|u)(\s[^<>]*)?\/?>|&(\w+|#\w+);/i;

/** Converts text that may contain HTML to one line of plain text. */
export function plainText(source: string): string {
  if (!MARKUP.test(source)) return source.replace(/\s+/g, ' ').trim();
  let text = '';
  let hidden = false;
  const onTag = (name: string, opening: boolean): void => {
    if (HIDDEN.test(name)) hidden = opening;
    if (!INLINE.test(name)) text += ' ';
  };
  new Parser({
    onopentag: (name) => {
      onTag(name, true);
    },
    onclosetag: (name) => {
      onTag(name, false);
    },
    ontext: (words) => {
      if (!hidden) text += words;
    },
  }).end(source);
  // A character reference can produce a control character, which could not be stored.
  return text.replace(/[\s\p{Cc}\uFFFE\uFFFF]+/gu, ' ').trim();
}
