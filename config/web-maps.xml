<?xml version="1.0" encoding="UTF-8"?>
<!-- For a site whose clients are web maps and GIS programs, so that most requests reproject. -->
<Skyquilt>
  <!-- All that the server writes goes under root, and stays within size (MiB). You may delete it at any time. -->
  <DiskCache root="cache" size="2048" interval="360">
    <!-- Keeps reprojected pixels, so that any later map of the same place is only scaled and encoded. -->
    <WarpPixelCache enabled="true"/>
    <!-- Keeps encoded tiles, which are then sent without any drawing. -->
    <ResponseCache enabled="true"/>
  </DiskCache>

  <CatalogConfig>
    <!-- These hold for every catalog that does not say otherwise. -->
    <Globals>
      <JpegQuality>85</JpegQuality>
      <Resampling>bilinear</Resampling>
      <SizeConstraint width="8192" height="8192"/>
    </Globals>

    <Catalog name="earth">
      <Path>../sample/earth</Path>
    </Catalog>

    <Catalog name="night">
      <Path>../sample/night</Path>
      <Resampling>cubic</Resampling>
    </Catalog>
  </CatalogConfig>
</Skyquilt>
