import { RuleError, type RuleAction } from './model.js';

/** The placeholder in a `To` element that stands for the participant's email address. */
export const PARTICIPANT = '${participant}';

const PLACEHOLDERS = ['study.name', 'event.name', 'participant.id', 'participant.firstname'] as const;
export type Placeholders = Record<(typeof PLACEHOLDERS)[number], string>;

const PLACEHOLDER = /\$\{([^{}]*)\}/g;

/**
 * Throws a `RuleError` for an unknown placeholder, or one that would send contact data to anyone but the participant.
 */
export function checkPlaceholders(text: string, recipients: RuleAction['recipients'] = []): void {
  for (const [placeholder, name] of text.matchAll(PLACEHOLDER)) {
    if (!PLACEHOLDERS.some((known) => known === name)) {
      const known = PLACEHOLDERS.map((each) => `\${${each}}`).join(', ');
      throw new RuleError(`${placeholder} is not available. A mail can have ${known}.`);
    }
    if (name === 'participant.firstname' && recipients.some((each) => each !== PARTICIPANT))
      throw new RuleError(`${placeholder} is contact data, so the mail can go to ${PARTICIPANT} alone.`);
  }
}

export const fillPlaceholders = (text: string, values: Placeholders): string =>
  text.replace(PLACEHOLDER, (_placeholder, name: keyof Placeholders) => values[name]);
