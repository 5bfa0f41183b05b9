// The buckets of all three fronts.
import { call } from './api.js';
import { paged } from './listing.js';
import { bucketLink, FRONTS, placeOf, titleOf } from './places.js';
import { badge, count, el, form, oneLine, quiet, section, size, Table } from './ui.js';

/** @typedef {{ buckets: (import('./api.js').NamedBucket & import('./api.js').Usage)[], page?: string }} Listing */

export async function bucketsPage() {
  const table = new Table(['Bucket', 'Front', 'Files', 'Size'], 'No buckets.');
  const typed = el('input', { type: 'search', spellcheck: false });
  let search = '';
  /** @param {Listing} listing */
  const addRows = ({ buckets, page }) => {
    for (const bucket of buckets) {
      const aside = el('span', { className: 'name quiet' }, [bucket.label && bucket.name, bucket.owner && `of ${bucket.owner}`].filter(Boolean).join(' '));
      table.add(() => [oneLine(bucketLink(bucket.bucket, titleOf(bucket)), aside), badge(FRONTS[bucket.front]), count(bucket.files), size(bucket.bytes)]);
    }
    return page;
  };
  const listing = paged(table, (page) => call('GET', `buckets?${new URLSearchParams({ search, page })}`), addRows);
  const find = () => {
    search = typed.value.trim();
    return listing.reload();
  };
  await listing.reload();

  const wanted = el('input', { required: true, spellcheck: false });
  const open = async () => location.assign(placeOf(wanted.value.trim()));
  return [
    section('All buckets', form('Search', [['Name, label or owner', typed]], find), listing.element),
    section('Open an empty bucket', form('Open', [['An address, or lina_ and a name', wanted]], open), quiet('Make S3 buckets on the S3 page.')),
  ];
}
