import { randomInt } from 'node:crypto';
import { OperatorError } from '../errors.js';

export interface LabelVariables {
  siteId: string;
  /** The number of participants that the site had before this one. */
  siteParticipantCount: number;
}

export type LabelTemplate = (variables: LabelVariables) => string;

const COUNT = /^(?:\(siteParticipantCount(?:\+(\d{1,9}))?\)|siteParticipantCount(?:\+(\d{1,9})$)?)/;
const RANDOM = /^helper\.random\((\d)\)/;
const PADDING = /^(?:\?string(?:\["?(0{1,30})"?\]|\("(0{1,30})"\)))?$/;

function parsePlaceholder(expression: string): LabelTemplate {
  if (expression === 'siteId') return ({ siteId }) => siteId;
  const count = COUNT.exec(expression);
  const random = RANDOM.exec(expression);
  const padding = PADDING.exec(expression.slice((count ?? random)?.[0].length));
  if (!padding || (!count && !Number(random?.[1]))) {
    throw new OperatorError(
      `has \${${expression}}, which is not siteId, siteParticipantCount, (siteParticipantCount+1) or ` +
        'helper.random(1 to 9), with an optional ?string[000]',
    );
  }
  const digits = Number(random?.[1] ?? 0);
  const width = Math.max((padding[1] ?? padding[2] ?? '').length, digits);
  const offset = Number(count?.[1] ?? count?.[2] ?? 0);
  return (variables) =>
    String(count ? variables.siteParticipantCount + offset : randomInt(10 ** digits)).padStart(width, '0');
}

/**
 * Parses a participant ID template in OpenClinica's syntax, such as
 * `${siteId}-${(siteParticipantCount+1)?string[000]}`. Error messages are worded to follow the field's name.
 */
export function parseLabelTemplate(text: string): LabelTemplate {
  const parts = text.split(/\$\{([^}]*)\}/).map((part, index): LabelTemplate => {
    if (index % 2 === 1) return parsePlaceholder(part.replace(/\s/g, ''));
    if (part.includes('${')) throw new OperatorError('has a ${ that is not closed');
    return () => part;
  });
  if (!/\$\{[^}]*(siteParticipantCount|helper)/.test(text)) {
    throw new OperatorError('needs siteParticipantCount or helper.random, or every ID would be the same');
  }
  return (variables) => parts.map((part) => part(variables)).join('');
}
