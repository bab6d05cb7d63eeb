const mutation = (name: string, type: string, selection = ''): string =>
  `mutation ($input: ${type}!) { ${name}(input: $input) { ${selection} userErrors { code field message } } }`;

/** What the scripts in public/ send, which an allow-list of operations must not shut out. */
export const PAGE_OPERATIONS = [
  mutation('login', 'LoginInput', 'token'),
  mutation('adminSetup', 'AdminSetupInput', 'token'),
  mutation('invitationAccept', 'LinkPasswordInput', 'token'),
  mutation('passwordResetRequest', 'PasswordResetRequestInput'),
  mutation('passwordReset', 'LinkPasswordInput'),
  mutation('emailChangeApprove', 'LinkInput'),
  mutation('emailChangeConfirm', 'LinkPasswordInput'),
  'mutation { logout { __typename } }',
];
