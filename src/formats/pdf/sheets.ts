import { createRequire } from 'node:module';
import type PDFDocument from 'pdfkit';
import { forgetWords, moveToFront, Overlay } from './internals.js';
import { COLORS, small, Typesetter, type Content } from './text.js';

const loadPdfKit = (): typeof PDFDocument => createRequire(import.meta.url)('pdfkit') as typeof PDFDocument;

export interface Stationery {
  title: string;
  author: string;
  createdAt: Date;
  /** On every page but the cover. */
  header: string;
  footer: string;
  landscape?: boolean;
  fonts: readonly Buffer[];
}

const A4 = [595.28, 841.89] as const;
const [SIDE, TOP, BOTTOM] = [54, 66, 60];
const PAGES_BETWEEN_FORGETTING = 25;

const ROMAN = Object.entries({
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

function roman(number: number): string {
  const [digits, value] = ROMAN.find(([, each]) => each <= number) ?? [];
  return value === undefined ? '' : `${digits}${roman(number - value)}`;
}

/** Pages with their headers and footers, and the place reached on the last. Only that one is held in memory. */
export class Sheets {
  readonly pdf: PDFKit.PDFDocument;
  readonly type: Typesetter;
  readonly left = SIDE;
  readonly width: number;
  readonly height: number;
  /** Says in the header of the next pages where in the document they are. */
  running = '';
  y = TOP;
  pages = 0;
  private bodyPages: number | undefined;
  private readonly pageCount: Overlay;

  constructor(private readonly stationery: Stationery) {
    const { title, author, createdAt, landscape, fonts } = stationery;
    const [width, height] = landscape ? [A4[1], A4[0]] : A4;
    [this.width, this.height] = [width - 2 * SIDE, height - TOP - BOTTOM];
    this.pdf = new (loadPdfKit())({
      size: [width, height],
      margin: 0,
      autoFirstPage: false,
      pdfVersion: '1.7',
      displayTitle: true,
      info: { Title: title, Author: author, Creator: 'Trialgate', CreationDate: createdAt },
    });
    this.type = new Typesetter(this.pdf, fonts);
    this.pageCount = new Overlay(this.pdf);
  }

  get right(): number {
    return this.left + this.width;
  }

  /** The height that is still free on this page. */
  get room(): number {
    return this.pages === 0 ? 0 : TOP + this.height - this.y;
  }

  get atTop(): boolean {
    return this.pages > 0 && this.y === TOP;
  }

  turn(): void {
    this.pdf.addPage();
    this.y = TOP;
    if (++this.pages % PAGES_BETWEEN_FORGETTING === 0) forgetWords(this.pdf);
    const front = this.bodyPages === undefined ? 0 : this.pages - this.bodyPages;
    if (front === 1) return;
    const { type, left, right, width } = this;
    const running = type.clip(small(this.running), width * 0.6);
    type.draw(
      type.clip(small(this.stationery.header), width - (running[0]?.width ?? 0) - 20),
      left,
      TOP - 30,
    );
    type.draw(running, right, TOP - 30, 'right');
    this.rule(TOP - 17);
    this.rule(this.footerY - 5);
    type.draw(type.clip(small(this.stationery.footer), width - 110), left, this.footerY);
    if (front > 0) this.inFooter(roman(front), right, 'right');
    else {
      this.inFooter(`Page ${this.pages} of`, right - 24, 'right');
      this.pageCount.addToPage();
    }
  }

  /** Turns the page unless this much is free. */
  need(height: number): void {
    if (this.room < height && !this.atTop) this.turn();
  }

  space(height: number): void {
    if (!this.atTop) this.y += height;
  }

  /** Text across the page, which runs on to the next. */
  write(content: Content): void {
    for (const line of this.type.wrap(content, this.width)) {
      this.need(line.height);
      this.type.draw([line], this.left, this.y);
      this.y += line.height;
    }
  }

  rule(y = this.y, color: string = COLORS.rule, weight = 0.5): void {
    this.pdf.moveTo(this.left, y).lineTo(this.right, y).lineWidth(weight).stroke(color);
  }

  shade(height: number, color: string): void {
    this.pdf.rect(this.left, this.y, this.width, height).fill(color);
  }

  /** Ends the numbered pages. What `drawFront` then adds, a cover first, goes before them. */
  end(drawFront: (bodyPages: number) => void): void {
    if (this.pages === 0) this.turn();
    const bodyPages = (this.bodyPages = this.pages);
    this.pageCount.complete(() => {
      this.inFooter(` ${bodyPages}`, this.right - 24, 'left');
    });
    drawFront(bodyPages);
    moveToFront(this.pdf, bodyPages);
    this.pdf.end();
  }

  private get footerY(): number {
    return TOP + this.height + 20;
  }

  private inFooter(text: string, x: number, align: 'left' | 'right'): void {
    this.type.draw(this.type.wrap(small(text), Infinity), x, this.footerY, align);
  }
}
