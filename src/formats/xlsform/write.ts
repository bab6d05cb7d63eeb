import type {
  Choice,
  FormDesign,
  GroupDesign,
  ItemDesign,
  Translation,
  VersionDesign,
} from '../../domain/design/model.js';
import { uniqueName } from '../../util/text.js';
import { writeWorkbook } from '../workbook/write.js';
import { OPENCLINICA_COLUMNS, TRIALGATE_COLUMNS, WORDING_COLUMNS } from './columns.js';
import { toXlsFormType } from './types.js';

type Cells = Record<string, string | false | undefined>;

function buildSheet(
  name: string,
  fixedHeadings: string[],
  records: Cells[],
): { name: string; rows: string[][] } {
  const maps = records.map((cells) => new Map(Object.entries(cells).filter(([, text]) => text)));
  const headings = [...new Set([...fixedHeadings, ...maps.flatMap((cells) => [...cells.keys()])])];
  return { name, rows: [headings, ...maps.map((cells) => headings.map((each) => cells.get(each) || ''))] };
}

/** Returns a function that converts an OID to a unique XML name. An OID that is already a valid name is unchanged. */
function createNameConverter(oids: string[]): (oid: string) => string {
  const taken = new Set(oids);
  return (oid) => {
    const plain = oid.replace(/[^\p{L}\p{M}\p{N}_.-]/gu, '_').replace(/^(?![\p{L}_])/u, '_');
    if (plain === oid) return oid;
    const name = uniqueName(plain, '_', (each) => taken.has(each));
    taken.add(name);
    return name;
  };
}

function wordingCells(source: Omit<Translation, 'language'> & { translations?: Translation[] }): Cells {
  const properties = Object.keys(WORDING_COLUMNS) as (keyof typeof WORDING_COLUMNS)[];
  return Object.fromEntries(
    properties.flatMap((property) => [
      [WORDING_COLUMNS[property], source[property]] as const,
      ...(source.translations ?? []).map(
        (each) => [`${WORDING_COLUMNS[property]}::${each.language}`, each[property]] as const,
      ),
    ]),
  );
}

function itemCells(item: ItemDesign, name: string, list: string | undefined): Cells {
  const { dataType, tags = [] } = item;
  const select = dataType.startsWith('SELECT');
  return {
    type: list
      ? `${select ? toXlsFormType(item) : 'select_one'} ${list}`
      : select
        ? 'text'
        : toXlsFormType(item),
    name,
    ...wordingCells(item),
    required: item.required ? 'yes' : item.requiredIf,
    relevant: item.relevant,
    constraint: item.constraint,
    calculation: item.calculation,
    default: item.default,
    choice_filter: item.choiceFilter,
    read_only: item.readOnly && 'yes',
    appearance: item.appearance,
    [OPENCLINICA_COLUMNS.requiredType]: item.strictRequired && 'strict',
    [OPENCLINICA_COLUMNS.constraintType]: item.strictConstraint && 'strict',
    [OPENCLINICA_COLUMNS.description]: item.description,
    [OPENCLINICA_COLUMNS.external]: item.calculation?.includes('clinicaldata') && 'clinicaldata',
    [TRIALGATE_COLUMNS.tags]: tags.some((tag) => /^\[|[,;\n]/.test(tag))
      ? JSON.stringify(tags)
      : tags.join(', '),
    [TRIALGATE_COLUMNS.contact]: item.contact && 'yes',
    [TRIALGATE_COLUMNS.unit]: item.unit,
    [TRIALGATE_COLUMNS.verification]: item.verification?.toLowerCase(),
    [TRIALGATE_COLUMNS.type]:
      (['BOOLEAN', 'PARTIAL_DATE'].includes(dataType) || select !== Boolean(list)) && dataType.toLowerCase(),
    [TRIALGATE_COLUMNS.oid]: item.oid !== name && item.oid,
    [TRIALGATE_COLUMNS.name]: item.name !== name && item.name,
  };
}

/**
 * Writes a form version as an XLSForm that reads back unchanged. Properties that XLSForm lacks go into Trialgate's own
 * columns.
 */
export function writeXlsForm(
  form: Pick<FormDesign, 'oid' | 'name'>,
  version: Pick<VersionDesign, 'name' | 'groups'>,
): Buffer {
  const nameOf = createNameConverter(
    version.groups.flatMap(({ oid, items }) => [oid, ...items.map((item) => item.oid)]),
  );
  const lists = new Map<string, { name: string; choices: Choice[] }>();
  const itemRow = (item: ItemDesign): Cells => {
    const name = nameOf(item.oid);
    const choices = item.choices ?? [];
    const key = JSON.stringify(choices);
    if (choices.length > 0 && !lists.has(key)) lists.set(key, { name, choices });
    return itemCells(item, name, lists.get(key)?.name);
  };
  const groupRows = ({ oid, name: label, repeating, relevant, items }: GroupDesign): Cells[] => {
    const block = repeating ? 'repeat' : 'group';
    const name = nameOf(oid);
    return [
      { type: `begin_${block}`, name, label, relevant, [TRIALGATE_COLUMNS.oid]: oid !== name && oid },
      ...items.map(itemRow),
      { type: `end_${block}` },
    ];
  };
  const survey = version.groups.flatMap(groupRows);
  const choices = [...lists.values()].flatMap((list) =>
    list.choices.map((choice) => ({
      ...choice.properties,
      list_name: list.name,
      name: choice.code,
      ...wordingCells(choice),
    })),
  );
  return writeWorkbook([
    buildSheet('survey', ['type', 'name', 'label'], survey),
    buildSheet('choices', ['list_name', 'name', 'label'], choices),
    buildSheet('settings', [], [{ form_title: form.name, form_id: form.oid, version: version.name }]),
  ]);
}
