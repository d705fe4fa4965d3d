<?xml version="1.0" encoding="UTF-8"?>
<!-- The three pixel caches, with all their attributes. They combine, but one is usually best: see docs/pixel-caches.md. -->
<Skyquilt>
  <DiskCache root="cache" size="512" interval="360">
    <!-- Single images, for sites that use getimage on items. utility="1" decodes nothing beyond what was asked for. -->
    <ImagePixelCache enabled="false" tileWidth="200" tileHeight="200" utility="1" maxMag="1.0"/>

    <!-- The mosaic, in its own coordinate system. utility="0" stores every block that a map touches. -->
    <IndexPixelCache enabled="true" tileWidth="200" tileHeight="200" utility="0" maxMag="1.0"/>

    <!-- Reprojected pixels. maxMag="0.5" leaves out full resolution, which is three quarters of the disk space. -->
    <WarpPixelCache enabled="false" tileWidth="200" tileHeight="200" utility="0" maxMag="0.5"/>
  </DiskCache>

  <CatalogConfig>
    <Catalog name="earth">
      <Path>../sample/earth</Path>
    </Catalog>
  </CatalogConfig>
</Skyquilt>
