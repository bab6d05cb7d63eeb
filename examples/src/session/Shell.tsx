import { useMutation, useQuery } from '@apollo/client/react';
import { Link, Outlet } from 'react-router';
import { SignOutDocument, ViewerDocument } from '../api/generated';

export function Shell({ onSignedOut }: { onSignedOut: () => void }) {
  const { data } = useQuery(ViewerDocument);
  // The token is forgotten even if the server cannot be reached.
  const [signOut] = useMutation(SignOutDocument, { errorPolicy: 'all' });

  return (
    <>
      <header className="bar">
        <Link to="/" className="brand">
          <img src="/icon.svg" alt="" /> Trialgate
        </Link>
        <Link to="/">Participants</Link>
        <span className="muted push">{data?.viewer?.user.username}</span>
        <button onClick={() => void signOut().finally(onSignedOut)}>Sign out</button>
      </header>
      <main className="page">
        <Outlet />
      </main>
    </>
  );
}
