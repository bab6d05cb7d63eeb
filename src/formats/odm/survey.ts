import { createHash, type Hash } from 'node:crypto';
import { designLogicFaults, versionLogicFaults } from '../../domain/design/logic-faults.js';
import type { StudyDesign } from '../../domain/design/model.js';
import { participationFaults } from '../../domain/design/working.js';
import { OperatorError } from '../../errors.js';
import type { XmlElement } from '../xml/element.js';
import type { XmlSource } from '../xml/read.js';
import type { Site, StudySummary } from './casebook.js';
import { DesignBuilder } from './design.js';
import { readOdm } from './document.js';
import { Metadata, type Definitions } from './metadata.js';
import { Roster, type Person } from './roster.js';
import { readSealedTags } from './sealed-tags.js';
import { readSubject, type SubjectData } from './subjects.js';
import { countLeftBehind } from './unsupported-elements.js';
import { Usage } from './usage.js';
import { Warnings } from './warnings.js';

/** What the first pass learns: everything but the values. */
export interface Survey {
  files: (XmlSource & { sha256: string })[];
  study: StudySummary;
  design: StudyDesign;
  sealedTags: string[];
  sites: Site[];
  /** The person of each SubjectData, in order. */
  people: Person[];
  metadata: Metadata;
  builder: DesignBuilder;
  warnings: Warnings;
}

const hashing = (source: XmlSource, hash: Hash): XmlSource => ({
  name: source.name,
  async *open() {
    for await (const chunk of source.open()) {
      hash.update(chunk);
      yield chunk;
    }
  },
});

const withIncluded = (definitions: Definitions | undefined): Definitions[] =>
  definitions ? [definitions, ...withIncluded(definitions.included)] : [];

/** The versions that data follow and the latest of their studies, or without data the very last. Latest first. */
function chooseVersions(metadata: Metadata, followed: Definitions[], warnings: Warnings): Definitions[] {
  const versions = metadata.versions.filter(({ parent }) => !parent);
  const latest = followed.map(({ studyOid }) => versions.findLast((each) => each.studyOid === studyOid));
  const wanted = followed.length > 0 ? [...followed, ...latest] : versions.slice(-1);
  const reached = wanted.flatMap(withIncluded);
  for (const { element } of versions.filter((each) => !reached.includes(each)))
    warnings.add('unusedMetadata', element, element.attributes.get('OID'));
  return versions.filter((each) => wanted.includes(each)).reverse();
}

function planDesign(
  metadata: Metadata,
  usage: Usage,
  warnings: Warnings,
): Pick<Survey, 'study' | 'design' | 'sealedTags' | 'builder'> {
  const uses = [...usage.scopes.values()].map(({ scope, events }) => {
    const definitions = metadata.of(scope);
    return { definitions: definitions.parent ?? definitions, events };
  });
  const followed = uses.map(({ definitions }) => definitions);
  const versions = chooseVersions(metadata, followed, warnings);
  const [main, ...others] = new Map(versions.toReversed().map((each) => [each.studyOid, each])).values();
  if (!main) throw new OperatorError('The files define no study: none has a Study with a MetaDataVersion.');
  for (const { study, studyOid } of others) warnings.add('mergedStudy', study, studyOid);

  const builder = new DesignBuilder(metadata.versions, warnings);
  for (const definitions of versions) builder.add(definitions);
  for (const { definitions, events } of uses) builder.widen(definitions, events);
  const design = builder.finish();
  const [fault] = [
    ...design.forms.flatMap(({ oid, versions }) =>
      versions
        .flatMap(({ groups }) => versionLogicFaults(groups))
        .map(
          ({ itemOid, groupOid, property, message }) =>
            `The ${property} of ${itemOid ?? groupOid} in the form ${oid} cannot be used. ${message}`,
        ),
    ),
    ...designLogicFaults(design),
    ...design.events.flatMap(participationFaults),
  ];
  if (fault !== undefined) throw new OperatorError(fault);
  const sealedTags = [...new Set(versions.flatMap(({ protocol }) => readSealedTags(protocol)))];
  return { study: main.summary(), design, sealedTags, builder };
}

/** The first pass over a study's files. It needs no database, and keeps only a short entry for each participant. */
export async function surveyStudy(sources: XmlSource[]): Promise<Survey> {
  const warnings = new Warnings();
  const [usage, roster] = [new Usage(), new Roster(warnings)];
  const roots: XmlElement[] = [];
  const files: Survey['files'] = [];
  for (const source of sources) {
    const hash = createHash('sha256');
    for await (const element of readOdm(hashing(source, hash))) {
      countLeftBehind(element, warnings);
      if (element.parent) {
        const subject = readSubject(element, warnings);
        roster.add(subject, usage.add(subject));
      } else roots.push(element);
    }
    files.push({ ...source, sha256: hash.digest('hex') });
  }
  const metadata = new Metadata(roots, warnings);
  const plan = planDesign(metadata, usage, warnings);
  return {
    ...plan,
    files,
    sites: roster.finish(roots, metadata),
    people: roster.entries,
    metadata,
    warnings,
  };
}

/** The second pass: each SubjectData, with the person whom it is about. */
export async function* surveyedSubjects({ files, people }: Survey): AsyncGenerator<[Person, SubjectData]> {
  const counted = new Warnings();
  let index = 0;
  for (const file of files) {
    const changed = new OperatorError(`${file.name} changed while it was being imported. Import it again.`);
    const hash = createHash('sha256');
    for await (const element of readOdm(hashing(file, hash))) {
      if (!element.parent) continue;
      const [person, subject] = [people[index++], readSubject(element, counted)];
      if (!person) throw changed;
      yield [person, subject];
    }
    if (hash.digest('hex') !== file.sha256) throw changed;
  }
}
