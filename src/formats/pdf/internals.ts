// All the code that depends on pdfkit's private internals. It lets a document be written in one pass, page by page.

type Reference = PDFKit.PDFKitReference;

interface PdfKitInternals {
  page: { content: Reference; dictionary: { data: { Contents: Reference | Reference[] } } };
  _root: { data: { Pages: { data: { Kids: Reference[] } }; PageLabels?: object } };
  _fontFamilies: Record<string, { layoutCache?: object }>;
}

const internalsOf = (pdf: PDFKit.PDFDocument): PdfKitInternals => pdf as unknown as PdfKitInternals;

/** A content stream that many pages share and that is drawn after they are written, such as the total page count. */
export class Overlay {
  private readonly stream: Reference;

  constructor(private readonly pdf: PDFKit.PDFDocument) {
    this.stream = pdf.ref({});
  }

  addToPage(): void {
    const { page } = internalsOf(this.pdf);
    page.dictionary.data.Contents = [page.content, this.stream];
  }

  /** Draws the overlay's content. `draw` may use only fonts that every page with the overlay already uses. */
  complete(draw: () => void): void {
    const { page } = internalsOf(this.pdf);
    const pageContent = page.content;
    page.content = this.stream;
    draw();
    page.content = pageContent;
    this.stream.end(undefined);
  }
}

/** Moves the pages that follow the body to the front, where viewers number them i, ii and so on. */
export function moveToFront(pdf: PDFKit.PDFDocument, bodyPages: number): void {
  const catalog = internalsOf(pdf)._root.data;
  const { Kids } = catalog.Pages.data;
  catalog.Pages.data.Kids = [...Kids.slice(bodyPages), ...Kids.slice(0, bodyPages)];
  catalog.PageLabels = { Nums: [0, { S: 'r' }, Kids.length - bodyPages, { S: 'D' }] };
}

/** Frees pdfkit's cache of word layouts, which otherwise grows with every distinct word in the document. */
export function clearLayoutCache(pdf: PDFKit.PDFDocument): void {
  for (const font of Object.values(internalsOf(pdf)._fontFamilies))
    font.layoutCache = Object.create(null) as object;
}
