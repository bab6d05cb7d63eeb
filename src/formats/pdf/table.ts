import type { PageLayout } from './page-layout.js';
import { COLORS, heightOf, small, type Content, type Line } from './text.js';

export interface PdfColumn {
  /** A table without headings has no heading row. */
  heading?: Content;
  /** The column's width, relative to the weights of the other columns. */
  weight: number;
}

const PAD_X = 5;
const PAD_Y = 3.5;
const MIN_ROW_HEIGHT = 12;
/** A row up to this share of the page height moves to the next page whole. A taller row is split between lines. */
const MAX_UNSPLIT_SHARE = 0.25;
const MIN_SPLIT_HEIGHT = 45;

export const columnHeading = (text: string): Content => ({ text, face: 'bold', size: 7.5 });

/** Removes the leading lines that fit in `remainingHeight` from `lines`, and returns them. */
function takeFittingLines(lines: Line[], remainingHeight: number): Line[] {
  let used = 0;
  const overflow = lines.findIndex(({ height }) => (used += height) > remainingHeight);
  return lines.splice(0, overflow < 0 ? lines.length : overflow);
}

const rowHeight = (cells: Line[][], minHeight = MIN_ROW_HEIGHT): number =>
  Math.max(minHeight, ...cells.map(heightOf)) + 2 * PAD_Y;

/** A table that runs over as many pages as it needs, with its headings on each. */
export class PdfTable {
  private readonly widths: number[];
  private readonly headings: Line[][] | undefined;
  private currentPage = 0;

  constructor(
    private readonly layout: PageLayout,
    columns: readonly PdfColumn[],
  ) {
    const total = columns.reduce((sum, { weight }) => sum + weight, 0);
    this.widths = columns.map(({ weight }) => (layout.width * weight) / total);
    // Headings are cut to half a page, so that they can never fill the pages that they repeat on.
    const headings = this.wrap(columns.map(({ heading }) => heading)).map((lines) =>
      takeFittingLines(lines, layout.height / 2),
    );
    this.headings = headings.some((lines) => lines.length > 0) ? headings : undefined;
  }

  /** Adds a row. `minHeight` leaves space for a handwritten answer. */
  row(contents: readonly Content[], minHeight?: number): void {
    const { layout } = this;
    const cells = this.wrap(contents);
    const height = rowHeight(cells, minHeight);
    const isFirstOnPage = this.currentPage !== layout.pageCount;
    // A tall first row is split, because moving it to the next page would separate the table from its title.
    const keepTogether = height <= (isFirstOnPage ? MIN_SPLIT_HEIGHT : layout.height * MAX_UNSPLIT_SHARE);
    layout.ensureSpace(
      (keepTogether ? height : MIN_SPLIT_HEIGHT) +
        (isFirstOnPage && this.headings ? rowHeight(this.headings) : 0),
    );
    for (;;) {
      this.startOnPage();
      const part = cells.map((lines) => takeFittingLines(lines, layout.remainingHeight - 2 * PAD_Y + 0.01));
      this.draw(part, Math.min(rowHeight(part, minHeight), layout.remainingHeight));
      if (cells.every((lines) => lines.length === 0)) return;
      layout.addPage();
      if (cells[0]?.length === 0) cells[0] = this.wrap([small('(continued)')])[0] ?? [];
    }
  }

  private wrap(contents: readonly Content[]): Line[][] {
    return this.widths.map((width, index) => this.layout.typesetter.wrap(contents[index], width - 2 * PAD_X));
  }

  private startOnPage(): void {
    const { layout, headings } = this;
    if (this.currentPage === layout.pageCount) return;
    this.currentPage = layout.pageCount;
    if (headings) layout.drawBackground(rowHeight(headings, 0), COLORS.tint);
    layout.drawRule();
    if (headings) this.draw(headings, rowHeight(headings, 0));
  }

  private draw(cells: Line[][], height: number): void {
    const { layout } = this;
    const addEdge = (at: number): void => void layout.pdf.moveTo(at, layout.y).lineTo(at, layout.y + height);
    let x = layout.left;
    for (const [index, width] of this.widths.entries()) {
      layout.typesetter.draw(cells[index] ?? [], x + PAD_X, layout.y + PAD_Y);
      x += width;
    }
    addEdge((x = layout.left));
    for (const width of this.widths) addEdge((x += width));
    layout.y += height;
    // Stroking the bottom rule also strokes the vertical edges that were added above.
    layout.drawRule();
  }
}
