// The requests for S3 secrets. Only a secret's own user and administrators may access it, even with ACLs disabled.

import { randomBytes } from 'node:crypto';
import { OzoneError, quote } from '../../protocol/errors.js';
import { denied, isAdministrator } from '../access.js';
import { filledText, flag, maybe } from '../fields.js';
import type { Handlers, ReadContext } from '../handler.js';
import type { Row } from '../rows.js';

const SHORTEST_SECRET = 8;

function checkHolder({ accessId }: { readonly accessId?: string | undefined }, context: ReadContext): void {
  if (accessId === undefined || accessId === context.user.name || isAdministrator(context)) return;
  throw denied(context, `cannot reach the secret of ${quote(accessId)}`);
}

function findSecret(context: ReadContext, accessId: string): Row<'s3SecretTable'> {
  checkHolder({ accessId }, context);
  const row = context.rows.get('s3SecretTable', accessId);
  if (row) return row;
  throw new OzoneError('S3_SECRET_NOT_FOUND', `${quote(accessId)} has no secret`);
}

export const secretRequests: Handlers = {
  GetS3Secret: {
    kind: 'write',
    takes: { accessId: maybe(filledText), createIfMissing: maybe(flag) },
    authorize: checkHolder,
    run(args, context) {
      const { rows, user } = context;
      const { accessId = user.name, createIfMissing = true } = args;
      if (!createIfMissing) return { accessId, secret: findSecret(context, accessId).awsSecret };
      checkHolder(args, context);
      if (rows.has('s3SecretTable', accessId))
        throw new OzoneError('S3_SECRET_ALREADY_EXISTS', `${quote(accessId)} has a secret`);
      const secret = randomBytes(32).toString('hex');
      rows.put('s3SecretTable', accessId, { kerberosID: accessId, awsSecret: secret });
      return { accessId, secret };
    },
  },

  SetS3Secret: {
    kind: 'write',
    takes: { accessId: filledText, secret: filledText },
    authorize: checkHolder,
    run({ accessId, secret }, context) {
      if (secret.length < SHORTEST_SECRET)
        throw new OzoneError('INVALID_REQUEST', `a secret needs ${SHORTEST_SECRET} characters`);
      context.rows.put('s3SecretTable', accessId, { ...findSecret(context, accessId), awsSecret: secret });
    },
  },

  RevokeS3Secret: {
    kind: 'write',
    takes: { accessId: filledText },
    authorize: checkHolder,
    run({ accessId }, context) {
      findSecret(context, accessId);
      context.rows.delete('s3SecretTable', accessId);
    },
  },
};
