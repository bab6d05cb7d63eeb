import { useId, type ReactNode } from 'react';

export interface ControlProps {
  id: string;
  'aria-labelledby': string;
  'aria-describedby': string;
  'aria-invalid': boolean;
}

interface Props {
  label: string;
  hint?: ReactNode;
  error?: string;
  children: (control: ControlProps) => ReactNode;
}

/** Ties a control to its label, hint and error, for screen readers too. */
export function Field({ label, hint, error, children }: Props) {
  const id = useId();
  return (
    <div className="field">
      <label id={`${id}-label`} htmlFor={id}>
        {label}
      </label>
      {children({
        id,
        'aria-labelledby': `${id}-label`,
        'aria-describedby': `${id}-about`,
        'aria-invalid': error !== undefined,
      })}
      <div id={`${id}-about`} className="about">
        {error && (
          <p role="alert" className="error">
            {error}
          </p>
        )}
        {hint}
      </div>
    </div>
  );
}
