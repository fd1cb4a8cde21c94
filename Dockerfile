FROM golang:1.26 AS build
ARG VERSION=0.0.0
RUN command -v zip >/dev/null || { apt-get update && apt-get install -y --no-install-recommends zip; }
WORKDIR /src
COPY . .
RUN packaging/archives "$VERSION" /client \
 && tar -xzf "/client/rolefob_${VERSION}_linux_$(go env GOARCH).tar.gz" -C / --strip-components 1 --wildcards '*/rolefobd' \
 && install -d -m 0770 /state/rolefob

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /rolefobd /rolefobd
# For client_dir.
COPY --from=build /client /usr/share/rolefob/client
# Group 0 may write there too, since OpenShift runs an image as any user of that group.
COPY --from=build --chown=65532:0 /state /var/lib
ENV STATE_DIRECTORY=/var/lib/rolefob
USER 65532:65532
VOLUME /var/lib/rolefob
# The config needs listen: ":8080".
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=60s CMD ["/rolefobd", "health", "--config", "/etc/rolefob/rolefob.yaml"]
ENTRYPOINT ["/rolefobd"]
CMD ["serve", "--config", "/etc/rolefob/rolefob.yaml"]
