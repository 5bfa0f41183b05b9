// A new S3 key, with what a client needs to use it.
import { copyable } from './copy.js';
import { el, facts, quiet, select } from './ui.js';

/** @typedef {{ user: string, accessKeyId: string, secretAccessKey: string }} IssuedKey */

/** @param {string} text */
const shellWord = (text) => (/^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/** @type {Record<string, (id: string, secret: string, endpoint: string) => string[]>} */
const CLIENTS = {
  'AWS CLI and SDKs': (id, secret, endpoint) => [
    `export AWS_ACCESS_KEY_ID=${id}`,
    `export AWS_SECRET_ACCESS_KEY=${secret}`,
    `export AWS_ENDPOINT_URL=${shellWord(endpoint)}`,
    'export AWS_DEFAULT_REGION=us-east-1',
  ],
  'rclone.conf': (id, secret, endpoint) => ['[stowhub]', 'type = s3', 'provider = Other', `access_key_id = ${id}`, `secret_access_key = ${secret}`, `endpoint = ${endpoint}`],
  'MinIO client': (id, secret, endpoint) => [`mc alias set stowhub ${shellWord(endpoint)} ${id} ${secret}`],
};

/**
 * @param {IssuedKey} key
 * @param {string | undefined} endpoint
 */
export function keySetup({ user, accessKeyId, secretAccessKey }, endpoint) {
  const shown = [
    el('h2', {}, `The new key of ${user}`),
    quiet('Copy it now: the secret is not shown again.'),
    facts([['Access key', copyable('the access key', accessKeyId)], ['Secret', copyable('the secret', secretAccessKey)]]),
  ];
  if (!endpoint) return shown;
  const client = select(Object.keys(CLIENTS).map((name) => [name, name]));
  const setup = el('div', {});
  const showSetup = () => setup.replaceChildren(copyable('the set-up', CLIENTS[client.value](accessKeyId, secretAccessKey, endpoint).join('\n')));
  client.onchange = showSetup;
  showSetup();
  return [...shown, el('label', { className: 'alone' }, el('span', {}, 'Set-up for'), client), setup];
}
