import type { ChangeEvent } from 'react';
import type { DataType, ItemFragment } from '../api/generated';
import type { ControlProps } from '../ui/Field';
import { choicesOf, codesIn, labelOf } from './items';

interface Props {
  control: ControlProps;
  item: ItemFragment;
  value: string;
  onChange: (value: string) => void;
}

const SYNTAX: Partial<Record<DataType, string>> = {
  DATE: 'YYYY-MM-DD',
  PARTIAL_DATE: 'YYYY, YYYY-MM or YYYY-MM-DD',
  DATE_TIME: 'YYYY-MM-DDThh:mm',
  TIME: 'hh:mm',
};

/** Values stay text, as the API takes them: no number is rounded, and no date meets a time zone. */
export function ItemInput({ control, item, value, onChange }: Props) {
  const props = {
    ...control,
    value,
    'aria-required': item.required,
    onChange: ({ target }: ChangeEvent<HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement>) =>
      onChange(target.value),
  };
  const chosen = codesIn(item, value);
  // What is chosen stays in the list, even if it is no longer on offer.
  const codes = [...new Set([...(item.offeredCodes ?? choicesOf(item).map(({ code }) => code)), ...chosen])];

  switch (item.dataType) {
    case 'TEXT':
      return <textarea {...props} rows={1} />;
    case 'BOOLEAN':
    case 'SELECT_ONE':
      return (
        <select {...props}>
          <option value="">Not answered</option>
          {codes.map((code) => (
            <option key={code} value={code}>
              {labelOf(item, code)}
            </option>
          ))}
        </select>
      );
    case 'SELECT_MULTIPLE': {
      const toggle = (code: string) => codes.filter((each) => chosen.includes(each) !== (each === code));
      return (
        <div {...control} role="group" className="row">
          {codes.map((code) => (
            <label key={code} className="choice">
              <input
                type="checkbox"
                checked={chosen.includes(code)}
                onChange={() => onChange(toggle(code).join())}
              />
              {labelOf(item, code)}
            </label>
          ))}
        </div>
      );
    }
    default:
      return (
        <div className="with-unit">
          <input
            {...props}
            aria-describedby={`${control.id}-unit ${control['aria-describedby']}`}
            autoComplete="off"
          />
          <span id={`${control.id}-unit`} className="muted">
            {item.unit ?? SYNTAX[item.dataType]}
          </span>
        </div>
      );
  }
}
