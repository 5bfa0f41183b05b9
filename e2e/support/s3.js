// Signed calls of the hub's S3 port, for paths that need no escaping and have no query.
import { createHash, createHmac } from 'node:crypto';

/**
 * @param {string} endpoint
 * @param {{ accessKeyId: string, secretAccessKey: string }} key
 * @returns {(method: string, path: string, body: string, headers: Record<string, string>) => Promise<void>}
 */
export function s3Caller(endpoint, { accessKeyId, secretAccessKey }) {
  return async (method, path, body, extra) => {
    const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
    const scope = `${time.slice(0, 8)}/us-east-1/s3/aws4_request`;
    const headers = { ...extra, 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD', 'x-amz-date': time };
    const signed = Object.entries({ ...headers, host: new URL(endpoint).host }).sort();
    const names = signed.map(([name]) => name).join(';');
    const canonical = [method, path, '', ...signed.map((pair) => pair.join(':')), '', names, 'UNSIGNED-PAYLOAD'].join('\n');
    const text = ['AWS4-HMAC-SHA256', time, scope, createHash('sha256').update(canonical).digest('hex')].join('\n');
    const signature = [...scope.split('/'), text].reduce((key, part) => createHmac('sha256', key).update(part).digest(), Buffer.from(`AWS4${secretAccessKey}`));
    const authorization = `AWS4-HMAC-SHA256 Credential=${accessKeyId}/${scope}, SignedHeaders=${names}, Signature=${signature.toString('hex')}`;
    const response = await fetch(endpoint + path, { method, body, headers: { ...headers, authorization } });
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
  };
}
