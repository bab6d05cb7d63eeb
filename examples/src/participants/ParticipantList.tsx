import { useQuery } from '@apollo/client/react';
import { useState } from 'react';
import { useSearchParams } from 'react-router';
import { ViewerDocument } from '../api/generated';
import { Missing } from '../ui/Missing';
import { ParticipantTable } from './ParticipantTable';

export function ParticipantList() {
  const { data, loading, error } = useQuery(ViewerDocument);
  const [params, setParams] = useSearchParams();
  const [search, setSearch] = useState('');

  const environments = data?.viewer?.environments ?? [];
  const environment = environments.find(({ id }) => id === params.get('environment')) ?? environments[0];
  if (!environment) return <Missing what="study" loading={loading} error={error} />;

  return (
    <div className="stack">
      <div className="row">
        <h1>Participants</h1>
        <select
          className="push"
          aria-label="Study"
          value={environment.id}
          onChange={({ target }) => setParams({ environment: target.value })}
        >
          {environments.map(({ id, studyName, kind }) => (
            <option key={id} value={id}>
              {studyName} ({kind.toLowerCase()})
            </option>
          ))}
        </select>
        <input
          type="search"
          aria-label="Find a participant ID"
          placeholder="Find a participant ID"
          value={search}
          onChange={({ target }) => setSearch(target.value)}
        />
      </div>
      <ParticipantTable key={environment.id} environmentId={environment.id} search={search} />
    </div>
  );
}
