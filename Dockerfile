FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build

FROM node:24-slim AS packages
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts

FROM node:24-slim
ENV NODE_ENV=production MODULE_CONFIG_PATH=/etc/chat-gateway/connectors.yaml
WORKDIR /app
COPY package.json ./
COPY schemas schemas
COPY --from=packages /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/cli/main.js /usr/local/bin/chat-gateway
# The user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 9000
HEALTHCHECK CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.HTTP_API_PORT || 9000}/livez`).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
