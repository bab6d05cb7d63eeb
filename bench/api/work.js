// The benchmark's requests, for Trialgate and for the PostGraphile peers.

const participant = (selection) =>
  `query ($id: ID!) { node(id: $id) { ... on Participant { ${selection} } } }`;
const environment = (selection) =>
  `query ($id: ID!) { node(id: $id) { ... on Environment { ${selection} } } }`;
const casebook = (form) => `id label casebook { events { id status startDate forms { ${form} } } }`;

const peerParticipant = (selection) =>
  `query ($id: UUID!) { node: participantById(id: $id) { ${selection} } }`;
const peerCasebook = (form) => `id label events: eventsByParticipantIdList(orderBy: OID_ASC) {
  id status startDate forms: formsByEventIdList(orderBy: OID_ASC) { ${form} } }`;

const requestsFor = (ids, prefix, query) => ids.map((id) => ({ query, variables: { id: prefix + id } }));

export function trialgateReads({ environmentId, participantIds }) {
  const list = (selection) => requestsFor([environmentId], 'Environment_', environment(selection));
  const one = (selection) => requestsFor(participantIds, 'Participant_', participant(selection));
  return {
    page: list(`participants(first: 50) { nodes { ${casebook('id oid status')} } }`),
    casebook: one(casebook('id oid status items { oid row value }')),
    lookup: one('id label'),
    queryList: list(
      'dataQueries(first: 50) { nodes { id status openedAt participant { label } form { oid } } }',
    ),
    auditPage: list(`auditEntries(first: 50, orderBy: NEWEST_FIRST) {
      nodes { at change field oldValue newValue actor { name } participant { label } } }`),
  };
}

export function peerReads({ participantIds }) {
  const one = (selection) => requestsFor(participantIds, '', peerParticipant(selection));
  const items = 'items: itemsByFormIdList(orderBy: PRIMARY_KEY_ASC) { oid row value }';
  return {
    page: [
      {
        query: `{ node: allParticipantsList(first: 50, orderBy: LABEL_ASC) { ${peerCasebook('id oid status')} } }`,
      },
    ],
    casebook: one(peerCasebook(`id oid status ${items}`)),
    lookup: one('id label'),
  };
}

/** Removes what differs by design: the type in an ID, and the objects that only wrap a list. */
export function normalizeResponse(value) {
  if (Array.isArray(value)) return value.map(normalizeResponse);
  if (typeof value === 'string') return value.replace(/^(Participant|Event|Form)_/, '');
  if (value === null || typeof value !== 'object') return value;
  if (value.participants) return normalizeResponse(value.participants.nodes);
  const { casebook: wrapped, ...rest } = value;
  return Object.fromEntries(
    Object.entries({ ...rest, ...wrapped }).map(([key, part]) => [key, normalizeResponse(part)]),
  );
}
