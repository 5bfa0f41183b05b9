// S3 users, keys and buckets, made and ended in place.
import { call } from './api.js';
import { confirmed } from './dialog.js';
import { bucketLink } from './places.js';
import { keySetup } from './s3-setup.js';
import { actions, badge, button, count, el, form, moment, oneLine, quiet, section, select, Table } from './ui.js';

/**
 * @typedef {{ name: string, issuedKeys: number, configKeys: number, buckets: number }} User
 * @typedef {{ accessKeyId: string, user: string, buckets?: string[], prefix?: string, rights: string[], expiresAt?: string }} Key
 * @typedef {{ name: string, owner: string, storage: string, publicRead?: boolean, publicPatterns?: string[] }} Bucket
 * @typedef {(method: string, route: string, body?: object) => Promise<string>} Change sends it, and draws the tables again
 */

const DAY = 86_400_000;

/** @type {(user: User, change: Change) => import('./ui.js').Child[]} */
const userRow = ({ name, issuedKeys, configKeys, buckets }, change) => {
  const end = async () => {
    if (await confirmed('End the user', `Every issued key of ${name} stops working. Its buckets are kept.`)) return change('DELETE', `users/${encodeURIComponent(name)}`);
  };
  const buttons = issuedKeys ? actions(button('End user', end, { of: name, danger: true })) : '';
  return [oneLine(el('span', {}, name), ...(configKeys ? [badge('in the config')] : [])), count(issuedKeys + configKeys), count(buckets), buttons];
};

/** @type {(key: Key, change: Change) => import('./ui.js').Child[]} */
const keyRow = ({ accessKeyId: id, user, buckets, prefix, rights, expiresAt }, change) => {
  const end = async () => {
    if (await confirmed('End the key', `${id} stops working, with every link that it signed.`)) return change('DELETE', `keys/${id}`);
  };
  const reach = `${user}: ${buckets?.join(', ') ?? 'all buckets'}${prefix ? `, under ${prefix}` : ''}`;
  const expiry = !expiresAt ? 'never' : Date.parse(expiresAt) < Date.now() ? badge('expired') : moment(expiresAt);
  return [oneLine(el('span', {}, reach)), el('code', {}, id), rights.length === 5 ? 'all' : rights.join(', '), expiry, actions(button('End key', end, { of: id, danger: true }))];
};

/** @type {(bucket: Bucket, change: Change) => import('./ui.js').Child[]} */
const bucketRow = ({ name, owner, storage, publicRead, publicPatterns }, change) => {
  const isOpen = Boolean(publicRead || publicPatterns);
  const deed = isOpen ? 'Make private' : 'Make public';
  const consequence = isOpen
    ? `${name} loses its public ACL and its policy. Objects with a public ACL of their own stay public.`
    : `Anyone can then list ${name}, and read each object that has no private ACL.`;
  const toggle = async () => {
    if (await confirmed(deed, consequence)) return change('PATCH', `buckets/${name}`, { publicRead: !isOpen });
  };
  const remove = async () => {
    if (await confirmed('Delete the bucket', `${name} must be empty. Any user can then take its name.`)) return change('DELETE', `buckets/${name}`);
  };
  const access = isOpen ? badge(publicRead ? 'public' : 'public by policy', 'warning') : badge('private');
  const buttons = actions(button(deed, toggle, { of: name }), button('Delete', remove, { of: name, danger: true }));
  return [oneLine(bucketLink(storage, name), el('span', { className: 'name quiet' }, `of ${owner}`)), access, buttons];
};

function userInput() {
  const input = el('input', { required: true, spellcheck: false, autocapitalize: 'off' });
  input.setAttribute('list', 'users');
  return input;
}

/** @param {(terms: object) => Promise<void>} issue */
function keyForm(issue) {
  const user = userInput();
  const rights = select([['read write delete list manage', 'Everything'], ['read write delete list', 'Read and write'], ['read list', 'Read'], ['write', 'Write only']]);
  const buckets = el('input', { placeholder: 'all', spellcheck: false, autocapitalize: 'off' });
  const prefix = el('input', { placeholder: 'none', spellcheck: false, autocapitalize: 'off' });
  const days = el('input', { type: 'number', min: '1', max: '36500', placeholder: 'no end' });
  return form('Make key', [['User, new or known', user], ['May', rights], ['Only these buckets', buckets], ['Only this prefix', prefix], ['Days', days]], () =>
    issue({
      user: user.value.trim(),
      rights: rights.value.split(' '),
      buckets: buckets.value.split(/[\s,]+/).filter(Boolean),
      prefix: prefix.value,
      expiresAt: days.value ? new Date(Date.now() + Number(days.value) * DAY) : undefined,
    }),
  );
}

/** @param {Change} change */
function bucketForm(change) {
  const [name, owner] = [el('input', { required: true, minLength: 3, spellcheck: false, autocapitalize: 'off' }), userInput()];
  return form('Make bucket', [['Bucket name', name], ['Owner', owner]], async () => {
    const made = name.value.trim();
    await change('PUT', `buckets/${encodeURIComponent(made)}`, { owner: owner.value.trim() });
    name.value = '';
    return `Made ${made}.`;
  });
}

export async function s3Page() {
  const users = new Table(['User', 'Keys', 'Buckets', 'Actions'], 'There are none. A user begins with its first key or bucket.');
  const keys = new Table(['Reaches', 'Access key', 'May', 'Expires', 'Actions'], 'None is issued.');
  const buckets = new Table(['Bucket', 'Access', 'Actions'], 'There are none.', { compact: true });
  const names = el('datalist', { id: 'users' });

  async function load() {
    /** @type {[{ endpoint?: string, users: User[] }, { keys: Key[] }, { buckets: Bucket[] }]} */
    const [ofUsers, ofKeys, ofBuckets] = await Promise.all([call('GET', 's3/users'), call('GET', 's3/keys'), call('GET', 's3/buckets')]);
    const focused = [users, keys, buckets].find((table) => table.element.contains(document.activeElement));
    for (const table of [users, keys, buckets]) table.clear();
    for (const user of ofUsers.users) users.add(() => userRow(user, change));
    for (const key of ofKeys.keys.toSorted((a, b) => a.user.localeCompare(b.user))) keys.add(() => keyRow(key, change));
    for (const bucket of ofBuckets.buckets) buckets.add(() => bucketRow(bucket, change));
    names.replaceChildren(...ofUsers.users.map(({ name }) => el('option', { value: name })));
    focused?.element.focus({ preventScroll: true });
    return ofUsers.endpoint;
  }
  /** @type {Change} */
  async function change(method, route, body) {
    /** @type {{ message?: string }} */
    const { message } = await call(method, `s3/${route}`, body);
    await load();
    return message ?? 'Saved.';
  }
  const endpoint = await load();

  const newKey = el('section', { hidden: true, tabIndex: -1 });
  /** @param {object} terms */
  const issue = async (terms) => {
    newKey.replaceChildren(...keySetup(await call('POST', 's3/keys', terms), endpoint));
    newKey.hidden = false;
    newKey.focus();
    await load();
  };
  return [
    quiet(endpoint ? `Clients reach the hub at ${endpoint}.` : 'The S3 front is off. Set s3.port, or start the hub with --s3 9000.'),
    section('Buckets', bucketForm(change), buckets.element),
    section('Keys', keyForm(issue), keys.element),
    newKey,
    section('Users', users.element, names),
  ];
}
