import { BASE_ROLES, type BaseRole, type Level } from '../entities/enums.js';
import type { Action } from './actions.js';

export const COLUMNS = [...BASE_ROLES, 'admin'] as const;
export type Column = (typeof COLUMNS)[number];

/** What a marked cell asks for beyond holding the role. A blank cell is null. */
export interface Cell {
  mark: string;
  /** `*` */
  admin: boolean;
  /** C1 */
  manageStudy: boolean;
  /** C2 */
  coding: boolean;
  /** C3, C4, C5 */
  level: Level;
}

export interface RowHeading {
  area: string;
  group: string;
  label: string;
  note: string;
}

export interface Row extends RowHeading {
  action: Action;
  cells: Readonly<Record<Column, Cell | null>>;
  /** An account action, such as signing out, with X in every column: it needs no role. */
  universal: boolean;
}

/** The rows that hold levels instead of marks. */
export const LEVEL_ROWS = ['DEFAULT_FORM_LEVEL', 'CONTACT_ITEM_LEVEL'] as const;
export type LevelRow = (typeof LEVEL_ROWS)[number];

export interface Erratum {
  action: string;
  column: Column;
  printed: string;
  corrected: string;
  why: string;
}

/** A row as people read it. */
export interface PrintedRow extends RowHeading {
  key: string;
  marks: Record<Column, string>;
}

/** The table that is in force. */
export interface Matrix {
  rows: Readonly<Record<Action, Row>>;
  levels: Readonly<Record<LevelRow, Readonly<Record<BaseRole, Level>>>>;
  printed: readonly PrintedRow[];
  /** The corrections that were applied. */
  errata: readonly Erratum[];
  /** Cells in an organisation's own file that repeat a known misprint. */
  misprints: readonly Erratum[];
  /** Headings in an organisation's own file that name no role. */
  unknownColumns: readonly string[];
  custom: boolean;
}

export const ROLE_NAMES: Readonly<Record<Column, string>> = {
  'study-data-manager': 'Study Data Manager',
  'study-data-entry': 'Study Data Entry Person',
  'study-data-specialist': 'Study Data Specialist',
  'study-monitor': 'Study Monitor',
  'study-viewer': 'Study Viewer',
  'site-data-manager': 'Site Data Manager',
  'site-crc': 'Site CRC',
  'site-investigator': 'Site Investigator',
  'site-monitor': 'Site Monitor',
  'site-viewer': 'Site Viewer',
  admin: 'Admin',
};

export const PARTICIPANT_NOTE = '¶';

export const LEGEND: Readonly<Record<string, string>> = {
  X: 'The role is enough. In the Admin column: the account is an Admin.',
  '*': 'The account must also be an Admin.',
  C1: 'The role has Manage Study.',
  C2: 'The role has the Coder permission, or Reviewer to review codes.',
  C3: "The role's level on the form or item is Edit.",
  C4: "The role's level on the form or item is Review or higher.",
  C5: "The role's level on the form or item is Read Only or higher.",
  '**': 'The study is published.',
  '***': 'The statuses of the form, event, site and study permit it.',
  [PARTICIPANT_NOTE]: 'A participant holds it, on their own participant-facing forms.',
  '§': 'A custom role may set any level.',
  '§§': 'A site user holds the action at both sites.',
};

export const isStudyRole = (base: BaseRole): boolean => base.startsWith('study-');

export const perColumn = <T>(valueOf: (column: Column) => T): Record<Column, T> =>
  Object.fromEntries(COLUMNS.map((column) => [column, valueOf(column)])) as Record<Column, T>;
