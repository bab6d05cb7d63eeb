import { MAX_TEXT_LENGTH } from '../../util/text.js';
import { ExpressionFault } from './syntax.js';

const MAX_STEPS = 500_000;
const CHARACTERS_PER_STEP = 16;

/** The work that one expression may do, over all the rows of its item. */
export class Budget {
  private left = MAX_STEPS;

  spend(steps: number): void {
    if ((this.left -= steps) < 0) throw new ExpressionFault('It takes too many steps.');
  }

  scan(characters: number): void {
    this.spend(characters / CHARACTERS_PER_STEP);
  }

  /** Before a text of this length is made. */
  build(length: number): void {
    if (length > MAX_TEXT_LENGTH)
      throw new ExpressionFault(`It makes a text of more than ${MAX_TEXT_LENGTH} characters.`);
    this.scan(length);
  }
}
