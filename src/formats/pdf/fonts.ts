import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as fontkit from 'fontkit';
import type { Font } from 'fontkit';

const require = createRequire(import.meta.url);

export type Face = 'regular' | 'bold' | 'italic';

const BUNDLED: Record<Face, string> = {
  regular: 'DejaVuSansCondensed',
  bold: 'DejaVuSansCondensed-Bold',
  italic: 'DejaVuSansCondensed-Oblique',
};

/** Of a collection, the first font. */
function openFont(bytes: Buffer): Font {
  // Loaded on first use, like pdfkit: the two would take a tenth of every start.
  const opened = (require('fontkit') as typeof fontkit).create(bytes);
  const font = 'fonts' in opened ? opened.fonts[0] : opened;
  if (!font) throw new Error('The collection has no font.');
  return font;
}

/** Throws unless the bytes are a font that can be embedded. */
export function checkFont(bytes: Buffer): Buffer {
  const font = openFont(bytes);
  font.hasGlyphForCodePoint(0x20);
  font.createSubset().encode();
  return bytes;
}

/** For each face, the fonts to try in turn. They serve one document, because fontkit's glyphs remember their text. */
export function openFonts(extra: readonly Buffer[]): Record<Face, [Font, ...Font[]]> {
  const bundled = (face: Face): Font =>
    openFont(readFileSync(require.resolve(`dejavu-fonts-ttf/ttf/${BUNDLED[face]}.ttf`)));
  const [regular, others] = [bundled('regular'), extra.map(openFont)];
  return {
    regular: [regular, ...others],
    bold: [bundled('bold'), regular, ...others],
    italic: [bundled('italic'), regular, ...others],
  };
}
