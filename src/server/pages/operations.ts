const mutation = (name: string, inputType: string, selection = ''): string =>
  `mutation ($input: ${inputType}!) { ${name}(input: $input) { ${selection} userErrors { code field message } } }`;

/** The operations that the scripts in public/ send. They are accepted even when an allow-list is configured. */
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
