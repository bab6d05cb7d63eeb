// The e-mail address decides who can reset the password, and which account an invitation applies to. So a change
// needs approval from the old mailbox, and then confirmation from the new one with the password. This stops anyone
// from taking over an account or claiming someone else's address.
import type { Transaction } from '../core/transaction.js';
import { changeAccount, type Account } from './account.js';
import { findLink, redeemLink, sendLink, voidLinks, type AnonymousCaller } from './links.js';
import { authenticateOwner, type Reauthentication } from './reauthenticate.js';

const sendConfirmationLink = (tx: Transaction, { id, username }: Account, newEmail: string): Promise<void> =>
  sendLink(
    tx,
    { userId: id, purpose: 'EMAIL_CONFIRMATION', newEmail },
    {
      to: newEmail,
      subject: 'Confirm your address for Trialgate',
      paragraphs: [
        `To make this the address of the account ${username}, open the link and enter its password. If that account is not yours, ignore this mail.`,
      ],
    },
  );

export async function requestEmailChange(tx: Transaction, account: Account, newEmail: string): Promise<void> {
  await voidLinks(tx, account.id, ['EMAIL_APPROVAL', 'EMAIL_CONFIRMATION']);
  if (newEmail === account.email) return;
  tx.audit({
    type: 'ACCOUNT_EMAIL_REQUESTED',
    subjectId: account.id,
    oldValue: account.email,
    newValue: newEmail,
  });
  if (account.email === null) return sendConfirmationLink(tx, account, newEmail);
  await sendLink(
    tx,
    { userId: account.id, purpose: 'EMAIL_APPROVAL', newEmail },
    {
      to: account.email,
      subject: 'Approve a new address for your Trialgate account',
      paragraphs: [
        `The user ${tx.principal.name} asked to change the address of the account ${account.username} to ${newEmail}.`,
        'Open the link only if that address is yours. Otherwise nothing changes.',
      ],
    },
  );
}

export async function approveEmailChange(
  visitor: AnonymousCaller,
  { token }: { token: string },
): Promise<void> {
  const link = await findLink(visitor, 'EMAIL_APPROVAL', token);
  await redeemLink(visitor.runtime, link, async (tx, account) => {
    tx.audit({ type: 'ACCOUNT_EMAIL_APPROVED', subjectId: account.id, newValue: link.newEmail });
    await sendConfirmationLink(tx, account, String(link.newEmail));
  });
}

export async function confirmEmailChange(
  visitor: AnonymousCaller,
  { token, ...credentials }: Reauthentication & { token: string },
): Promise<void> {
  const link = await findLink(visitor, 'EMAIL_CONFIRMATION', token);
  await authenticateOwner(visitor.runtime, { id: link.userId, name: link.username }, credentials);
  await redeemLink(visitor.runtime, link, async (tx, account) => {
    await changeAccount(tx, account, { email: link.newEmail });
    await voidLinks(tx, account.id);
  });
}
