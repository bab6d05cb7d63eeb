import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as fontkit from 'fontkit';
import type { Font } from 'fontkit';

const require = createRequire(import.meta.url);

export type Face = 'regular' | 'bold' | 'italic';

const BUNDLED_FONT_NAMES: Record<Face, string> = {
  regular: 'DejaVuSansCondensed',
  bold: 'DejaVuSansCondensed-Bold',
  italic: 'DejaVuSansCondensed-Oblique',
};

/** Parses a font file. For a font collection, returns its first font. */
function openFont(bytes: Buffer): Font {
  // fontkit and pdfkit are loaded on first use, because together they would take a tenth of the startup time.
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

/**
 * Returns, for each face, the fonts to try in order. Do not share the result between documents: fontkit caches each
 * glyph together with the text that it was first used for.
 */
export function openFonts(extra: readonly Buffer[]): Record<Face, [Font, ...Font[]]> {
  const openBundled = (face: Face): Font =>
    openFont(readFileSync(require.resolve(`dejavu-fonts-ttf/ttf/${BUNDLED_FONT_NAMES[face]}.ttf`)));
  const regular = openBundled('regular');
  const extraFonts = extra.map(openFont);
  return {
    regular: [regular, ...extraFonts],
    bold: [openBundled('bold'), regular, ...extraFonts],
    italic: [openBundled('italic'), regular, ...extraFonts],
  };
}
