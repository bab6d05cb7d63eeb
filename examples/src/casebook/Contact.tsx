import { useQuery } from '@apollo/client/react';
import { ContactDocument } from '../api/generated';
import { Alert } from '../ui/Alert';

export function Contact({ participantId: id }: { participantId: string }) {
  const { data, error } = useQuery(ContactDocument, { variables: { id } });
  const contact = data?.node?.__typename === 'Participant' && data.node.contact;
  if (!contact) return <Alert message={error?.message} />;

  const name = [contact.firstName, contact.lastName].filter(Boolean).join(' ');
  return <p className="muted push">{[name, contact.email, contact.mobile].filter(Boolean).join(' · ')}</p>;
}
