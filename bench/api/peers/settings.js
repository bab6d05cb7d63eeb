/** The peer does no authentication: its bearer token is the user's id. */
export const settingsFor = (authorization = '') => ({
  role: 'staff',
  'app.user_id': authorization.replace('Bearer ', ''),
});

export const printUrl = (server) => console.log(`http://127.0.0.1:${server.address().port}/graphql`);
