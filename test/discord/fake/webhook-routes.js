import { randomBytes } from 'node:crypto';
import { checkedContents, finders, hasLength, must, valid } from './rules.js';
import { CAN, CHANNEL, isThread } from './world.js';

const isName = (name) => hasLength(name, 1, 80) && !/clyde|discord|```|^(?:everyone|here)$/i.test(name);

/** Webhooks. An interaction's token is one too, under the id of the application. */
export function webhookRoutes(fake) {
  const { world, webhooks, interactions } = fake;
  const { channel } = finders(fake);

  const ofChannel = (id) => {
    const { type } = channel(id, CAN.manageWebhooks);
    must(type !== CHANNEL.dm && !isThread({ type }), 400, 50024, 'Wrong channel type');
    return [...webhooks.values()].filter((each) => each.channel_id === id);
  };

  function create({ body: { name } }, channel_id) {
    must(ofChannel(channel_id).length < 15, 400, 30007, 'Maximum number of webhooks reached (15)');
    valid(isName(name), 'name');
    const [id, token] = [world.newId(), randomBytes(24).toString('base64url')];
    webhooks.set(id, { id, token, type: 1, name, channel_id, application_id: world.application.id });
    return webhooks.get(id);
  }

  function placeOf({ query }, id, token) {
    const webhook = must(webhooks.get(id), 404, 10015, 'Unknown Webhook');
    must(webhook.token === token, 401, 50027, 'Invalid Webhook Token');
    const place = world.channels.get(query.get('thread_id') ?? webhook.channel_id);
    const isItsOwn = query.has('thread_id') ? place?.parent_id === webhook.channel_id : place;
    must(isItsOwn, 400, 10003, 'Unknown Channel');
    must(place.type !== CHANNEL.forum, 400, 220001, 'Webhooks posted to forum channels must name a thread');
    return place;
  }

  function execute(request, id, token) {
    if (id === world.application.id) return interactions.followUp(token, request);
    const place = placeOf(request, id, token);
    const { username = webhooks.get(id).name, avatar_url: avatar, allowed_mentions: allowed } = request.body;
    valid(isName(username), 'username');
    const { content, ...fields } = checkedContents(fake, place, request);
    const author = { id, username, avatar, discriminator: '0000', bot: true };
    const marks = { webhook_id: id, application_id: webhooks.get(id).application_id };
    const created = fake.say(place, author, content, { ...fields, ...marks });
    fake.recordPost(created, allowed);
    return request.query.get('wait') === 'true' ? created : undefined;
  }

  function message(request, id, token, messageId) {
    if (id === world.application.id) return interactions.message(token, messageId);
    const found = world.messages.get(messageId);
    const isIts = found?.channel_id === placeOf(request, id, token).id && found.webhook_id === id;
    return must(isIts, 404, 10008, 'Unknown Message') && found;
  }

  return {
    'GET /channels/:id/webhooks': (_request, id) => ofChannel(id),
    'POST /channels/:id/webhooks': create,
    'POST /webhooks/:id/:token': execute,
    'PATCH /webhooks/:id/:token/messages/:message': (request, ...parts) =>
      interactions.edit(message(request, ...parts), request),
    'DELETE /webhooks/:id/:token/messages/:message': (request, ...parts) =>
      fake.delete(message(request, ...parts)),
    'POST /interactions/:id/:token/callback': (request, _id, token) =>
      interactions.acknowledge(token, request),
  };
}
