import { ApolloProvider } from '@apollo/client/react';
import { useMemo, useState } from 'react';
import { createClient } from '../api/client';
import { Shell } from './Shell';
import { SignIn } from './SignIn';

// In sessionStorage, the token outlasts a reload but not the tab.
const KEY = 'trialgate-token';

export function Session() {
  const [token, setToken] = useState(() => sessionStorage.getItem(KEY));
  const { client, end } = useMemo(() => {
    function end() {
      // A late answer to an earlier session must not end this one.
      if (sessionStorage.getItem(KEY) !== token) return;
      sessionStorage.removeItem(KEY);
      setToken(null);
    }
    return { client: createClient(token, end), end };
  }, [token]);

  function start(token: string) {
    sessionStorage.setItem(KEY, token);
    setToken(token);
  }

  return (
    <ApolloProvider client={client}>
      {token ? <Shell onSignedOut={end} /> : <SignIn onSignedIn={start} />}
    </ApolloProvider>
  );
}
