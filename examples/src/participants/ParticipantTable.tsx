import { useQuery } from '@apollo/client/react';
import { useState } from 'react';
import { Link } from 'react-router';
import { ParticipantsDocument } from '../api/generated';
import { Alert } from '../ui/Alert';
import { Missing } from '../ui/Missing';
import { Status } from '../ui/Status';

export function ParticipantTable({ environmentId, search }: { environmentId: string; search: string }) {
  const { data, previousData, loading, error, fetchMore } = useQuery(ParticipantsDocument, {
    variables: { environmentId, search: search.trim() || null },
  });
  const [pagingError, setPagingError] = useState<Error>();

  const node = (data ?? previousData)?.node;
  if (error || node?.__typename !== 'Environment' || !node.participants)
    return <Missing what="study" loading={loading} error={error} />;
  const { edges, pageInfo, totalCount } = node.participants;
  const events = node.eventDefinitions ?? [];

  function showMore() {
    if (loading) return;
    setPagingError(undefined);
    fetchMore({ variables: { after: pageInfo.endCursor } }).catch(setPagingError);
  }

  return (
    <>
      <div className="card scroll">
        <table aria-label="Participants" aria-busy={loading}>
          <thead>
            <tr>
              <th>Participant ID</th>
              <th>Site</th>
              <th>Status</th>
              {events.map(({ id, name }) => (
                <th key={id}>{name}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {edges.map(({ node: { id, label, site, status, eventSummaries } }) => (
              <tr key={id}>
                <th scope="row">
                  <Link to={`/participants/${id}`}>{label}</Link>
                </th>
                <td>{site?.name}</td>
                <td>
                  <Status of={status} />
                </td>
                {events.map((event) => {
                  const summary = eventSummaries?.find(({ definition }) => definition.id === event.id);
                  return <td key={event.id}>{summary && <Status of={summary.status} />}</td>;
                })}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <Alert message={pagingError?.message} />
      <div className="row">
        <p role="status" className="muted">
          Showing {edges.length} of {totalCount}
        </p>
        {pageInfo.hasNextPage && (
          <button aria-disabled={loading} onClick={showMore}>
            Show more
          </button>
        )}
      </div>
    </>
  );
}
