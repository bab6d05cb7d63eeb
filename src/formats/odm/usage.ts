import { getOrCreate } from '../../util/maps.js';
import { positionOf, type Position } from '../xml/element.js';
import type { Occurrence, Scope, SubjectData } from './subjects.js';

/** One event, form, group or item that data use, and what they use inside it. */
export interface Use extends Position {
  count: number;
  /** It has a second or later occurrence. */
  repeats: boolean;
  inner: Map<string, Use>;
}

const scopeKey = ({ file, studyOid, versionOid }: Scope): string =>
  JSON.stringify([file, studyOid, versionOid]);

function note(
  uses: Map<string, Use>,
  data: Position & Pick<Occurrence, 'oid'>,
  repeatKey = '',
): Map<string, Use> {
  const use = getOrCreate(uses, data.oid, (): Use => ({
    ...positionOf(data),
    count: 0,
    repeats: false,
    inner: new Map(),
  }));
  use.count++;
  use.repeats ||= Number(repeatKey) > 1;
  return use.inner;
}

/** Where the files hold data, so that the design can have a place for every value before the first is stored. */
export class Usage {
  readonly scopes = new Map<string, { scope: Scope; events: Map<string, Use> }>();

  /** Gives the one Scope that stands for all with these OIDs in this file. */
  add(subject: SubjectData): Scope {
    const { scope, events } = getOrCreate(this.scopes, scopeKey(subject.scope), () => ({
      scope: subject.scope,
      events: new Map<string, Use>(),
    }));
    for (const event of subject.events) {
      const forms = note(events, event);
      for (const form of event.forms) {
        const groups = note(forms, form, form.repeatKey);
        for (const group of form.groups) {
          for (const item of group.items) if (item.value) note(note(groups, group), item, group.repeatKey);
        }
      }
    }
    return scope;
  }
}
