FROM node:24-slim AS build
WORKDIR /source
COPY . .
RUN npm ci && npm pack

FROM node:24-slim
COPY --from=build /source/skyquilt-*.tgz /tmp/
RUN npm install --global /tmp/skyquilt-*.tgz && npm cache clean --force && install -d -o node /cache
USER node
VOLUME /cache
EXPOSE 8080
HEALTHCHECK --start-period=5m CMD ["node", "-e", "fetch('http://127.0.0.1:8080/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["skyquilt", "serve", "--host", "0.0.0.0", "--cache", "/cache"]
CMD ["/imagery"]
