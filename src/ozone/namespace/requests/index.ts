import type { Pipeline } from '../pipeline.js';
import { aclRequests } from './acls.js';
import { bucketRequests } from './buckets.js';
import { deleteRequests } from './deletes.js';
import { fileRequests } from './files.js';
import { keyRequests } from './keys.js';
import { listingRequests } from './listings.js';
import { renameRequests } from './renames.js';
import { secretRequests } from './secrets.js';
import { uploadRequests } from './uploads.js';
import { createS3Volume, volumeRequests } from './volumes.js';

export async function addRequests(pipeline: Pipeline): Promise<void> {
  pipeline.add({
    ...volumeRequests,
    ...bucketRequests,
    ...keyRequests,
    ...fileRequests,
    ...listingRequests,
    ...renameRequests,
    ...deleteRequests,
    ...uploadRequests,
    ...aclRequests,
    ...secretRequests,
  });
  if (!pipeline.parts.isReadOnly) await createS3Volume(pipeline.parts);
}
