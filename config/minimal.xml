<?xml version="1.0" encoding="UTF-8"?>
<!-- The least that a config needs. Run it with: skyquilt serve config/minimal.xml -->
<Skyquilt>
  <CatalogConfig>
    <!-- The name is the layer's name. A relative Path starts at this file's folder. -->
    <Catalog name="earth">
      <Path>../sample/earth</Path>
    </Catalog>
  </CatalogConfig>
</Skyquilt>
