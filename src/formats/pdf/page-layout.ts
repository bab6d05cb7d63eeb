import { createRequire } from 'node:module';
import type PDFDocument from 'pdfkit';
import { clearLayoutCache, moveToFront, Overlay } from './internals.js';
import { COLORS, small, Typesetter, type Content } from './text.js';

const loadPdfKit = (): typeof PDFDocument => createRequire(import.meta.url)('pdfkit') as typeof PDFDocument;

export interface PageTemplate {
  title: string;
  author: string;
  createdAt: Date;
  /** The header and footer appear on every page except the cover. */
  header: string;
  footer: string;
  landscape?: boolean;
  fonts: readonly Buffer[];
}

const A4 = [595.28, 841.89] as const;
const SIDE_MARGIN = 54;
const TOP_MARGIN = 66;
const BOTTOM_MARGIN = 60;
const PAGES_PER_CACHE_CLEAR = 25;

const ROMAN_NUMERALS = Object.entries({
  m: 1000,
  cm: 900,
  d: 500,
  cd: 400,
  c: 100,
  xc: 90,
  l: 50,
  xl: 40,
  x: 10,
  ix: 9,
  v: 5,
  iv: 4,
  i: 1,
});

function toRoman(number: number): string {
  const [digits, value] = ROMAN_NUMERALS.find(([, each]) => each <= number) ?? [];
  return value === undefined ? '' : `${digits}${toRoman(number - value)}`;
}

/** Adds pages with headers and footers, and tracks the position on the current page. Only that page is in memory. */
export class PageLayout {
  readonly pdf: PDFKit.PDFDocument;
  readonly typesetter: Typesetter;
  readonly left = SIDE_MARGIN;
  readonly width: number;
  readonly height: number;
  /** The section title that is printed in the header of each new page. */
  runningTitle = '';
  y = TOP_MARGIN;
  pageCount = 0;
  private bodyPages: number | undefined;
  private readonly totalPagesOverlay: Overlay;

  constructor(private readonly template: PageTemplate) {
    const { title, author, createdAt, landscape, fonts } = template;
    const [width, height] = landscape ? [A4[1], A4[0]] : A4;
    this.width = width - 2 * SIDE_MARGIN;
    this.height = height - TOP_MARGIN - BOTTOM_MARGIN;
    this.pdf = new (loadPdfKit())({
      size: [width, height],
      margin: 0,
      autoFirstPage: false,
      pdfVersion: '1.7',
      displayTitle: true,
      info: { Title: title, Author: author, Creator: 'Trialgate', CreationDate: createdAt },
    });
    this.typesetter = new Typesetter(this.pdf, fonts);
    this.totalPagesOverlay = new Overlay(this.pdf);
  }

  get right(): number {
    return this.left + this.width;
  }

  get remainingHeight(): number {
    return this.pageCount === 0 ? 0 : TOP_MARGIN + this.height - this.y;
  }

  get atTop(): boolean {
    return this.pageCount > 0 && this.y === TOP_MARGIN;
  }

  addPage(): void {
    this.pdf.addPage();
    this.y = TOP_MARGIN;
    if (++this.pageCount % PAGES_PER_CACHE_CLEAR === 0) clearLayoutCache(this.pdf);
    const frontPageNumber = this.bodyPages === undefined ? 0 : this.pageCount - this.bodyPages;
    // The cover has no header or footer.
    if (frontPageNumber === 1) return;
    const { typesetter, left, right, width } = this;
    const runningTitle = typesetter.clip(small(this.runningTitle), width * 0.6);
    typesetter.draw(
      typesetter.clip(small(this.template.header), width - (runningTitle[0]?.width ?? 0) - 20),
      left,
      TOP_MARGIN - 30,
    );
    typesetter.draw(runningTitle, right, TOP_MARGIN - 30, 'right');
    this.drawRule(TOP_MARGIN - 17);
    this.drawRule(this.footerY - 5);
    typesetter.draw(typesetter.clip(small(this.template.footer), width - 110), left, this.footerY);
    if (frontPageNumber > 0) this.drawInFooter(toRoman(frontPageNumber), right, 'right');
    else {
      this.drawInFooter(`Page ${this.pageCount} of`, right - 24, 'right');
      this.totalPagesOverlay.addToPage();
    }
  }

  /** Starts a new page if less than `height` remains, unless the current page is still empty. */
  ensureSpace(height: number): void {
    if (this.remainingHeight < height && !this.atTop) this.addPage();
  }

  addSpace(height: number): void {
    if (!this.atTop) this.y += height;
  }

  /** Writes text across the full width, continuing on new pages as needed. */
  write(content: Content): void {
    for (const line of this.typesetter.wrap(content, this.width)) {
      this.ensureSpace(line.height);
      this.typesetter.draw([line], this.left, this.y);
      this.y += line.height;
    }
  }

  drawRule(y = this.y, color: string = COLORS.rule, weight = 0.5): void {
    this.pdf.moveTo(this.left, y).lineTo(this.right, y).lineWidth(weight).stroke(color);
  }

  drawBackground(height: number, color: string): void {
    this.pdf.rect(this.left, this.y, this.width, height).fill(color);
  }

  /** Ends the document. The pages that `drawFrontMatter` adds, cover first, are moved before the numbered pages. */
  end(drawFrontMatter: (bodyPages: number) => void): void {
    if (this.pageCount === 0) this.addPage();
    const bodyPages = (this.bodyPages = this.pageCount);
    this.totalPagesOverlay.complete(() => {
      this.drawInFooter(` ${bodyPages}`, this.right - 24, 'left');
    });
    drawFrontMatter(bodyPages);
    moveToFront(this.pdf, bodyPages);
    this.pdf.end();
  }

  private get footerY(): number {
    return TOP_MARGIN + this.height + 20;
  }

  private drawInFooter(text: string, x: number, align: 'left' | 'right'): void {
    this.typesetter.draw(this.typesetter.wrap(small(text), Infinity), x, this.footerY, align);
  }
}
