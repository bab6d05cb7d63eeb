import type { Font } from 'fontkit';
import { LineBreaker } from 'linebreak';
import { openFonts, type Face } from './fonts.js';

export const COLORS = {
  ink: '#1a1f26',
  muted: '#5b6573',
  accent: '#1d4470',
  warning: '#96321f',
  rule: '#c3cad3',
  tint: '#eef2f6',
} as const;

/** A paragraph in one style. */
export interface Paragraph {
  text: string;
  face?: Face;
  size?: number;
  color?: string;
}

/** One or more paragraphs, printed one below the other. Empty and falsy values are skipped. */
export type Content = Paragraph | string | null | undefined | false | readonly Content[];

export const bold = (text: string): Paragraph => ({ text, face: 'bold' });
export const small = (text: string, color: string = COLORS.muted): Paragraph => ({ text, size: 7.5, color });
/** Styles Trialgate's own wording, such as "Withheld", so that it cannot be mistaken for entered data. */
export const remark = (text: string, color: string = COLORS.muted): Paragraph => ({
  text,
  face: 'italic',
  color,
});

/** A piece of a line in one font and one direction. */
interface TextRun {
  text: string;
  font: Font;
  rightToLeft: boolean;
}

export interface Line {
  runs: TextRun[];
  width: number;
  height: number;
  size: number;
  color: string;
}

const BODY_SIZE = 9;
const LINE_SPACING = 1.32;
const ASCII = /^[ -~]*$/;
const RIGHT_TO_LEFT = /(?=\P{Nd})[\p{Script=Hebrew}\p{Script=Arabic}]/u;
// Control and formatting characters. They are printed as codes, because a font may draw them as nothing.
const INVISIBLE = /[\p{Cc}\u200B\u202A-\u202E\u2066-\u2069\uFEFF]/u;
const GRAPHEMES = new Intl.Segmenter('en');

export const heightOf = (lines: readonly Line[]): number =>
  lines.reduce((sum, { height }) => sum + height, 0);

// With `features` set, pdfkit shapes the whole run at once. By default it shapes word by word, which would put
// right-to-left words in the wrong order.
const shapingOptions = ({ rightToLeft }: TextRun): PDFKit.Mixins.TextOptions =>
  rightToLeft ? { features: [] } : {};

/**
 * Wraps text into lines and draws them. pdfkit's own wrapping uses a single font and drops characters that it lacks.
 */
export class Typesetter {
  /** Whether any character could not be printed and was replaced by its code, such as [U+4E2D]. */
  hasSubstitutions = false;
  private readonly fonts: ReturnType<typeof openFonts>;

  constructor(
    private readonly pdf: PDFKit.PDFDocument,
    extraFonts: readonly Buffer[],
  ) {
    this.fonts = openFonts(extraFonts);
  }

  wrap(content: Content, width: number): Line[] {
    if (!content) return [];
    if (typeof content === 'string') return this.wrap({ text: content }, width);
    if (!('text' in content)) return content.flatMap((each) => this.wrap(each, width));
    if (content.text === '') return [];
    return content.text
      .split(/\r\n|[\r\n\u2028\u2029]/)
      .flatMap((text) => this.breakIntoLines(this.toPrintable(text), content, width));
  }

  /** Returns only the first line, with an ellipsis if text was cut off. */
  clip(paragraph: Paragraph, width: number): Line[] {
    const lines = this.wrap(paragraph, width);
    if (lines.length <= 1) return lines;
    const kept = this.wrap(paragraph, width - 10)[0]?.runs.map(({ text }) => text) ?? [];
    return [this.buildLine(`${kept.join('')}…`, paragraph)];
  }

  /** `x` is the right edge of lines that are aligned right. */
  draw(lines: readonly Line[], x: number, y: number, align: 'left' | 'right' = 'left'): void {
    for (const { runs, width, height, size, color } of lines) {
      let left = align === 'left' ? x : x - width;
      for (const run of runs) {
        this.selectFont(run, size)
          .fillColor(color)
          .text(run.text, left, y + size, {
            ...shapingOptions(run),
            lineBreak: false,
            baseline: 'alphabetic',
          });
        if (runs.length > 1) left += this.pdf.widthOfString(run.text, shapingOptions(run));
      }
      y += height;
    }
  }

  private toPrintable(text: string): string {
    if (ASCII.test(text)) return text;
    return text
      .normalize('NFC')
      .replaceAll('\t', '    ')
      .replace(/[^ -~]/gu, (character) => {
        if (!INVISIBLE.test(character) && this.fontFor(character, 'regular')) return character;
        this.hasSubstitutions = true;
        return `[U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}]`;
      });
  }

  private breakIntoLines(text: string, style: Paragraph, width: number): Line[] {
    const whole = this.buildLine(text, style);
    if (whole.width <= width) return [whole];
    const measure = (part: string): number => this.buildLine(part, style).width;
    const fits = (part: string): boolean => measure(part.trimEnd()) <= width;
    // A word that is wider than the column breaks after an underscore, or else anywhere.
    const pieces = [...new LineBreaker(text)]
      .flatMap(({ substring }) => (fits(substring) ? substring : substring.split(/(?<=_)/)))
      .flatMap((part) => (fits(part) ? part : [...GRAPHEMES.segment(part)].map(({ segment }) => segment)));
    const lines: string[] = [];
    let current = '';
    let used = 0;
    for (const piece of pieces) {
      if (current && used + measure(piece.trimEnd()) > width) {
        lines.push(current);
        current = '';
        used = 0;
      }
      current += piece;
      used += measure(piece);
    }
    return [...lines, current].map((line) => this.buildLine(line.trimEnd(), style));
  }

  private buildLine(
    text: string,
    { face = 'regular', size = BODY_SIZE, color = COLORS.ink }: Paragraph,
  ): Line {
    const runs = this.splitIntoRuns(text, face);
    const width = runs.reduce(
      (sum, run) => sum + this.selectFont(run, size).widthOfString(run.text, shapingOptions(run)),
      0,
    );
    return { runs, width, height: size * LINE_SPACING, size, color };
  }

  private splitIntoRuns(text: string, face: Face): TextRun[] {
    const [first] = this.fonts[face];
    if (ASCII.test(text)) return [{ text, font: first, rightToLeft: false }];
    const runs: TextRun[] = [];
    // A space between two right-to-left words belongs with them.
    for (const [part] of text.matchAll(/ (?=[^ -~])[^ ]|./gsu)) {
      const last = runs.at(-1);
      const character = part.length > 1 && part.startsWith(' ') ? part.slice(1) : part;
      const font = this.fontFor(character, face) ?? first;
      const rightToLeft = RIGHT_TO_LEFT.test(character);
      if (last?.font === font && last.rightToLeft === rightToLeft) last.text += part;
      else {
        if (character !== part) runs.push({ text: ' ', font: first, rightToLeft: false });
        runs.push({ text: character, font, rightToLeft });
      }
    }
    return runs;
  }

  private fontFor(character: string, face: Face): Font | undefined {
    return this.fonts[face].find((font) => font.hasGlyphForCodePoint(character.codePointAt(0) ?? 0));
  }

  private selectFont({ font }: TextRun, size: number): PDFKit.PDFDocument {
    // pdfkit also accepts a parsed fontkit font, although its type declarations do not say so.
    return this.pdf.font(font as unknown as Buffer, size);
  }
}
