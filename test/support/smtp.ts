import { EventEmitter, once } from 'node:events';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { afterAll } from 'vitest';
import { Client } from './client.js';
import { PASSWORD } from './databases.js';

/** Parses a message, and extracts its link and the link's token. */
export async function readMail(source) {
  const { subject, text, html, headers, from } = await simpleParser(source);
  const link = /^https?:\S+$/m.exec(text)?.[0];
  return { subject, text, html, headers, from: from.value[0].address, link, token: link?.split('#')[1] };
}

/** Starts a real SMTP server on loopback. Pass it to `startTrial` as `smtp`. */
export async function startSmtp() {
  const arrivals = new EventEmitter().setMaxListeners(0);
  const smtp = {
    /** Every message so far, each with its envelope's `recipients`. */
    received: [],
    /** SMTP codes with which to refuse the next recipients. */
    refusals: [],
    /** Returns the messages received for one address. */
    receivedBy: (address) => smtp.received.filter(({ recipients }) => recipients.includes(address)),
    /** Waits for the first message with this address and subject that `next` has not returned yet. */
    async next(address, subject = /./) {
      const signal = AbortSignal.timeout(30_000);
      for (;;) {
        const mail = smtp.receivedBy(address).find((each) => !each.read && subject.test(each.subject));
        if (mail) return Object.assign(mail, { read: true });
        await once(arrivals, 'mail', { signal }).catch(() => {
          throw new Error(`No mail like ${subject} came to ${address}.`);
        });
      }
    },
  };
  const server = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    onRcptTo(_address, _session, done) {
      const responseCode = smtp.refusals.shift();
      done(responseCode && Object.assign(new Error('Refused by the test'), { responseCode }));
    },
    async onData(stream, { envelope }, done) {
      const recipients = envelope.rcptTo.map(({ address }) => address);
      smtp.received.push({ ...(await readMail(stream)), recipients });
      done();
      arrivals.emit('mail');
    },
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(smtp, {
    url: `smtp://127.0.0.1:${server.server.address().port}`,
    stop: () => new Promise((resolve) => server.close(resolve)),
  });
}

/** Like `startSmtp`, but stops the server after the test file. Call it at the top level. */
export async function smtpForFile() {
  const smtp = await startSmtp();
  afterAll(() => smtp.stop());
  return smtp;
}

/** Invites a new user as `inviter`, and accepts the invitation from the email. Returns their client, with `userId`. */
export async function inviteAndAccept(inviter, smtp, input, password = PASSWORD) {
  const { user } = await inviter.must('userInvite', input, 'user { id }');
  const mail = await smtp.next(input.email, /invited/);
  const { token } = await new Client(inviter.url).must(
    'invitationAccept',
    { token: mail.token, password },
    'token',
  );
  return Object.assign(new Client(inviter.url, token), { userId: user.id });
}
